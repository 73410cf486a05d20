// Shows rows as a table that sorts, filters and turns pages, or whole for paper.

const FEWEST_FILTERED = 10;
const MOST_UNBROKEN = 16; // Characters. A name this short stays on one line.
const PAGE_SIZES = [100, 1000];
const MOST_PRINTED_ROWS = 10000;
const MOST_UNSPLIT_ROWS = 25;
// On paper a table may shrink by this much. A wider one is cut into bands of columns.
const SMALLEST_SCALE = 0.7;
const PRINTED = { character: 5.6, padding: 9, mostCharacters: 24 };

function cellOf(cell, kind, style) {
  const parts = typeof cell === "string" ? [cell] : cell;
  const element = make("td", { className: kind }, ...parts.map((part, place) => (place % 2 ? make("code", {}, part) : part)));
  if (kind === "t" && cell.length <= MOST_UNBROKEN) element.classList.add("short");
  if (style) element.style.cssText = style;
  return element;
}

class TableView {
  // `id` names the reader's choices in the history. `pageRows` is 0 to show all the rows at once.
  constructor(parent, rows, { id = "", pageRows = 0, only = rows.all, hidden = [], links = false }) {
    Object.assign(this, { parent, rows, id, pageRows, only, links });
    this.shownColumns = [...rows.headings.keys()].filter((column) => !hidden.includes(column));
    this.choice = { query: "", column: null, direction: 1, first: 0, size: pageRows, ...chosen[id] };
    this.table = this.emptyTable(this.shownColumns);
    this.table.dataset.title = rows.title;
    if (rows.sorts && only.length > 1) this.addSorting();
    if (links) this.addLinks();
    this.count = make("span", { className: "count", role: "status" });
    const tools = make("div", { className: "tools" }, ...this.filterBox(), this.count, ...this.pager());
    if (links && only.length) tools.append(make("span", { className: "count" }, "Click a row to open it."));
    const scroll = make("div", { className: "scroll" }, this.table);
    this.live = make("div", { className: "live" }, tools, scroll);
    tools.hidden = tools.children.length === 1 && only.length > 0;
    scroll.hidden = only.length === 0;
    parent.querySelector(".live")?.remove();
    parent.prepend(this.live);
    this.select();
    this.show();
  }

  emptyTable(columns) {
    const { headings, kinds } = this.rows;
    const cells = columns.map((column) => make("th", { scope: "col", className: kinds[column] }, headings[column]));
    return make("table", {}, make("thead", {}, make("tr", {}, ...cells)), make("tbody"));
  }

  addSorting() {
    [...this.table.tHead.rows[0].cells].forEach((heading, place) => {
      const column = this.shownColumns[place];
      heading.classList.add("sorts");
      heading.replaceChildren(make("button", { type: "button" }, heading.textContent));
      // Up, then down, then as it came.
      heading.addEventListener("click", () => {
        const turn = this.choice.column === column ? this.choice.direction : 0;
        this.choose({ column: turn < 0 ? null : column, direction: turn ? -1 : 1, first: 0 });
      });
    });
  }

  addLinks() {
    this.table.classList.add("linked");
    this.table.tBodies[0].addEventListener("click", ({ target }) => {
      if (!target.closest("a") && getSelection().isCollapsed) target.closest("tr")?.querySelector("a")?.click();
    });
  }

  filterBox() {
    const { sorts, title, headings, kinds } = this.rows;
    if (!sorts || this.only.length < (this.links ? 2 : FEWEST_FILTERED)) return [];
    const example = headings.find((heading, column) => kinds[column] === "n" && /^[\p{L}&]+$/u.test(heading));
    const box = make("input", {
      type: "search",
      value: this.choice.query,
      autocomplete: "off",
      autocapitalize: "none",
      placeholder: example ? `Filter: any text, or ${example.toLowerCase()}<0` : "Filter",
      ariaLabel: `Filter ${title}`,
    });
    box.addEventListener("input", () => this.choose({ query: box.value, first: 0 }));
    return [box];
  }

  pager() {
    if (!this.pageRows) return [];
    const turn = (sign, name, first) => {
      const button = make("button", { type: "button", ariaLabel: `${name} page`, title: `${name} page` }, sign);
      button.addEventListener("click", () => this.choose({ first: first(this.choice) }));
      return button;
    };
    this.turns = [
      turn("«", "First", () => 0),
      turn("‹", "Previous", ({ first, size }) => first - size),
      turn("›", "Next", ({ first, size }) => first + size),
      turn("»", "Last", ({ size }) => size * Math.floor((this.selected.length - 1) / size)),
    ];
    const options = [this.pageRows, ...PAGE_SIZES].map((size) => make("option", { value: size }, `${counted(size)} rows`));
    const sizes = make("select", { ariaLabel: `Rows on a page of ${this.rows.title}`, autocomplete: "off" }, ...options);
    sizes.value = this.choice.size;
    sizes.addEventListener("change", () => this.choose({ size: Number(sizes.value), first: 0 }));
    return [make("span", { className: "pager" }, ...this.turns, sizes)];
  }

  choose(change) {
    Object.assign(this.choice, change);
    remember(this.id, this.choice);
    if ("query" in change || "column" in change) this.select();
    this.show();
  }

  select() {
    const { query, column, direction } = this.choice;
    // A reload may bring a new report, in which what was chosen is gone.
    const sorted = column in this.rows.headings ? this.rows.sorted(this.only, column, direction) : this.only;
    this.selected = this.rows.filtered(sorted, query);
    if (this.choice.first >= this.selected.length || !this.pageRows) this.choice.first = 0;
  }

  show() {
    const { column, direction, first } = this.choice;
    const stop = this.pageRows ? Math.min(first + (this.choice.size ||= this.pageRows), this.selected.length) : this.selected.length;
    this.fill(this.table, this.shownColumns, this.selected.slice(first, stop), this.links);
    [...this.table.tHead.rows[0].cells].forEach((heading, place) => {
      heading.ariaSort = this.shownColumns[place] !== column ? null : direction > 0 ? "ascending" : "descending";
    });
    this.turns?.forEach((button, place) => (button.disabled = place < 2 ? first === 0 : stop === this.selected.length));
    this.count.textContent = this.counting(first, stop);
  }

  counting(first, stop) {
    const { length } = this.selected;
    const all = `${counted(length)} row${length === 1 ? "" : "s"}`;
    const part = stop - first < length ? `${counted(first + 1)} to ${counted(stop)} of ` : "";
    return part + all + (length < this.only.length ? `, filtered from ${counted(this.only.length)}` : "");
  }

  fill(table, columns, shown, links) {
    const { rows } = this;
    const lines = shown.map((row) => {
      const cells = columns.map((column) => cellOf(rows.columns[column][row], rows.kinds[column], rows.styles[column]?.[row]));
      if (links && rows.keyOf(row)) {
        cells[0].append(make("a", { href: `#no.${rows.keyOf(row)}` }, ...cells[0].childNodes));
      }
      return make("tr", {}, ...cells);
    });
    table.tBodies[0].replaceChildren(...lines);
    table.deleteTFoot();
    // The total is of every row, and would mislead under some of them.
    if (rows.total && this.selected.length === this.only.length) {
      table.createTFoot().append(make("tr", {}, ...columns.map((column) => cellOf(rows.total[column], rows.kinds[column]))));
    }
  }

  // Lays out the rows that are selected, with no pages and no scrolling.
  print() {
    const shown = this.selected.slice(0, MOST_PRINTED_ROWS);
    const room = this.parent.clientWidth;
    const tables = this.bands(shown, room / SMALLEST_SCALE).map((columns) => {
      const table = this.emptyTable(columns);
      this.fill(table, columns, shown, false);
      if (shown.length <= MOST_UNSPLIT_ROWS) table.style.breakInside = "avoid";
      return table;
    });
    const filter = this.choice.query.trim() && ` The filter is: ${this.choice.query}`;
    const advice = shown.length < this.selected.length ? " Filter or sort the table to print others." : "";
    const note = make("p", { className: "note" }, `${this.counting(0, shown.length)}.${advice}${filter}`);
    note.hidden = shown.length > 0 && shown.length === this.only.length;
    this.printed = make("div", { className: "printed" }, note, ...(shown.length ? tables : []));
    this.live.after(this.printed);
    for (const table of tables) {
      // Type does not shrink quite in proportion, so it may take a second try.
      for (let tries = 0, width; tries < 3 && (width = table.getBoundingClientRect().width) > room + 1; tries++) {
        table.style.zoom = ((table.style.zoom || 1) * 0.97 * room) / width;
      }
    }
  }

  // Returns groups of columns that fit the room, each of which starts with the first.
  bands(shown, room) {
    const needs = (column) => {
      const { columns, headings, kinds } = this.rows;
      const longest = shown.reduce((most, row) => Math.max(most, textOf(columns[column][row]).length), 0);
      const words = headings[column].split(" ").map((word) => word.length);
      const characters = Math.max("nd".includes(kinds[column]) ? longest : Math.min(longest, PRINTED.mostCharacters), ...words);
      return PRINTED.padding + PRINTED.character * characters;
    };
    const [first, ...others] = this.shownColumns;
    const bands = [[first]];
    let used = needs(first);
    for (const column of others) {
      if (used + needs(column) > room && bands.at(-1).length > 1) {
        bands.push([first]);
        used = needs(first);
      }
      bands.at(-1).push(column);
      used += needs(column);
    }
    return bands;
  }

  endPrint() {
    this.printed?.remove();
  }
}

function startTables(columns) {
  return [...document.querySelectorAll(".table")].map((element) => {
    const rows = new Rows(described(element), columns);
    const pageRows = Number(element.querySelector("script").dataset.pageRows);
    return new TableView(element, rows, { id: element.id, pageRows, links: rows.key !== null });
  });
}
