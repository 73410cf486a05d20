// Opens a row, such as a trade, to the rows of other tables that belong to it.
// The address names the open row, so Back closes it and a link can lead to it.

class Details {
  constructor(tables) {
    this.owner = tables.find((table) => table.rows.opens.length);
    this.parts = (this.owner?.rows.opens ?? []).flatMap((title) => tables.filter((table) => table.rows.title === title));
    this.tables = [];
    this.dialog = make("dialog");
    this.dialog.setAttribute("aria-labelledby", "details.title");
    document.body.append(this.dialog);
    this.dialog.addEventListener("close", () => this.leave());
    // A click outside the dialog lands on the element itself.
    this.dialog.addEventListener("click", ({ target }) => target === this.dialog && this.dialog.close());
    addEventListener("hashchange", () => this.follow(true));
    this.follow(false);
  }

  addressed() {
    const key = location.hash.match(/^#no\.(\d+)$/)?.[1];
    return key && this.owner?.rows.keyed(key)[0];
  }

  follow(isFromThisPage) {
    const row = this.addressed();
    this.isFromThisPage = isFromThisPage;
    if (row === undefined) return this.dialog.close();
    this.dialog.replaceChildren(make("div", {}, ...this.contents(row)));
    if (!this.dialog.open) this.dialog.showModal();
    this.dialog.scrollTop = 0;
  }

  leave() {
    if (this.dialog.open) return; // It was opened again before this event came.
    this.tables = [];
    this.dialog.replaceChildren();
    if (this.addressed() === undefined) return;
    if (this.isFromThisPage) history.back();
    else history.replaceState(chosen, "", location.href.split("#")[0]);
  }

  contents(row) {
    const { headings, columns, kinds, key } = this.owner.rows;
    const close = make("button", { type: "button" }, "Close");
    close.addEventListener("click", () => this.dialog.close());
    const title = make("h2", { id: "details.title" }, `${headings[key]} ${columns[key][row]}`);
    const facts = [...headings.keys()]
      .filter((column) => column !== key && columns[column][row] !== "")
      .map((column) => {
        const text = textOf(columns[column][row]);
        const className = kinds[column] === "n" && numberIn(text) < 0 ? "loss" : "";
        return make("div", {}, make("dt", {}, headings[column]), make("dd", { className }, text));
      });
    this.tables = [];
    const parts = this.parts.flatMap((part) => this.part(part, this.owner.rows.keyOf(row)));
    return [make("header", {}, title, close), make("dl", { className: "facts" }, ...facts), ...noteOf(this.owner), ...parts];
  }

  part(whole, key) {
    const { rows } = whole;
    const only = rows.keyed(key);
    const heading = make("h3", {}, rows.title);
    if (!only.length) return [heading, make("p", { className: "note" }, "There is none for this one.")];
    // The words that name the row are at the top already.
    const repeats = (column) => rows.kinds[column] === "t" && this.owner.rows.headings.includes(rows.headings[column]);
    const hidden = [...rows.headings.keys()].filter((column) => column === rows.key || repeats(column));
    const element = make("div", { className: "table" }, ...noteOf(whole));
    const pageRows = only.length > 2 * whole.pageRows ? whole.pageRows : 0;
    this.tables.push(new TableView(element, rows, { only, hidden, pageRows }));
    return [heading, element];
  }
}

function noteOf(table) {
  return [...table.parent.querySelectorAll(":scope > .note")].map((note) => note.cloneNode(true));
}
