// A table's rows as data, which can be filtered and sorted. A row is known by its place.

const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  "=": (a, b) => a === b,
  ">=": (a, b) => a >= b,
  ">": (a, b) => a > b,
};
const collator = new Intl.Collator("en", { numeric: true });

// A sentence comes in pieces, of which every second is code.
const textOf = (cell) => (typeof cell === "string" ? cell : cell.join(""));
const numberIn = (text) => (text === "" ? NaN : Number(text.replace("−", "-").replace(/[,%]/g, "")));
const searchable = (text) => text.toLowerCase().replaceAll(",", "").replaceAll("−", "-");
const squeezed = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

class Rows {
  constructor(about, columns) {
    Object.assign(this, about);
    this.columns = about.columns.map((place) => columns[place]);
    this.styles = about.styles.map((place) => columns[place]);
    this.all = Array.from(this.columns[0].keys());
    this.ranks = [];
  }

  // Returns a number for each cell of a column that puts it in order, or NaN for a blank.
  ranksOf(column) {
    if (!this.ranks[column]) {
      const texts = this.columns[column].map(textOf);
      const distinct = [...new Set(texts)].filter(Boolean);
      if (this.kinds[column] === "n" || !distinct.some((text) => Number.isNaN(numberIn(text)))) {
        this.ranks[column] = Float64Array.from(texts, numberIn);
      } else {
        distinct.sort(this.kinds[column] === "d" ? undefined : collator.compare);
        const places = new Map(distinct.map((text, place) => [text, place]));
        this.ranks[column] = Float64Array.from(texts, (text) => places.get(text) ?? NaN);
      }
    }
    return this.ranks[column];
  }

  // Blanks come last, whichever the direction. Ties keep their order.
  sorted(rows, column, direction) {
    const ranks = this.ranksOf(column);
    const blank = (row) => Number.isNaN(ranks[row]);
    const filled = rows.filter((row) => !blank(row));
    return filled.sort((a, b) => direction * (ranks[a] - ranks[b])).concat(rows.filter(blank));
  }

  // Keeps the rows that meet every word of the query.
  filtered(rows, query) {
    const words = searchable(query).replace(/\s*([<>]=?|=)\s*/g, "$1").split(/\s+/).filter(Boolean);
    return words.reduce((kept, word) => kept.filter(this.comparing(word) ?? this.containing(word)), rows);
  }

  containing(word) {
    this.lines ??= this.all.map((row) => searchable(this.columns.map((cells) => textOf(cells[row])).join("\n")));
    return (row) => this.lines[row].includes(word);
  }

  // Returns the test for a word such as realised<0 or day>=2008-09, or null for any other word.
  comparing(word) {
    const [, name, operator, value] = word.match(/^([^<>=]+)([<>]=?|=)(.*)$/) ?? [];
    if (!operator) return null;
    const headings = this.headings.map(squeezed);
    let column = headings.indexOf(squeezed(name));
    if (column < 0) column = headings.findIndex((heading) => heading.startsWith(squeezed(name)));
    if (column < 0) return null;
    if (value === "" || value === "-") return () => true; // It is still being typed.
    const [holds, cells, number] = [COMPARISONS[operator], this.columns[column], numberIn(value)];
    if (this.kinds[column] === "d") {
      return (row) => cells[row] !== "" && holds(cells[row].slice(0, value.length), value);
    }
    if (!Number.isNaN(number)) return (row) => holds(numberIn(textOf(cells[row])), number);
    return (row) => this.kinds[column] !== "n" && holds(searchable(textOf(cells[row])), value);
  }

  // Returns the rows that have this key.
  keyed(key) {
    return this.all.filter((row) => this.keyOf(row) === key);
  }

  keyOf(row) {
    return this.key === null ? "" : this.columns[this.key][row].replaceAll(",", "");
  }
}
