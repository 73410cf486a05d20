// Starts the page, and keeps it right when its width, its colours or its medium change.

readColumns().then(async (columns) => {
  const folds = [...document.querySelectorAll("details")];
  for (const fold of folds) {
    fold.open = Boolean(chosen[fold.id]);
    fold.addEventListener("toggle", () => isPrinting() || remember(fold.id, fold.open));
  }
  const tables = startTables(columns);
  const details = new Details(tables);
  const charts = startCharts(columns);
  const drawAll = () => Promise.all(charts.map((chart) => chart.draw()));

  // A browser waits for nothing before it prints, so all of this happens at once.
  function setPrinting(on) {
    if (on === isPrinting()) return;
    document.documentElement.classList.toggle("printing", on);
    document.documentElement.classList.toggle("detailed", on && details.dialog.open);
    for (const fold of folds) fold.open = on || Boolean(chosen[fold.id]);
    // Drawing measures the page again and again, which is slow once the long tables are in it.
    for (const table of [...tables, ...details.tables]) table.endPrint();
    drawAll();
    if (on) for (const table of details.dialog.open ? details.tables : tables) table.print();
  }

  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  matchMedia("print").addEventListener("change", ({ matches }) => setPrinting(matches));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
  // Each link within the page makes an entry in the history, which starts with no choices.
  addEventListener("hashchange", () => remember());
  // A browser may put a menu back as it was left, after the page has started.
  addEventListener("pageshow", drawAll);
  let resizing;
  new ResizeObserver(() => {
    clearTimeout(resizing);
    resizing = setTimeout(drawAll, 100);
  }).observe(document.querySelector("main"));

  setPrinting(matchMedia("print").matches);
  await drawAll();
  document.body.dataset.drawn = charts.length;
});
