// Draws each <figure>, at its width and in the page's colours.

const MOST_NAMES = 14; // For a tooltip that lists every line.
const NARROW = 560;
const LEGEND_ROW = 19;
const LEGEND_KEY = 46; // The width of an entry's line and gaps.
const TOOLBAR = 26;

// Plotly reads a few HTML tags in labels, and a user's text must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const slug = (text) => (text.toLowerCase().replaceAll("&", "").match(/[\p{L}\p{N}]+/gu) ?? []).join("-");

function theme() {
  const style = getComputedStyle(document.body);
  const read = (name) => style.getPropertyValue(`--${name}`).trim();
  const names = ["paper", "ink", "faint", "grid", "axis", "wash", "lightness"];
  const colours = Object.fromEntries(names.map((name) => [name, read(name)]));
  return { ...colours, lines: read("lines").split(/\s+/), family: style.fontFamily };
}

const ruler = make("canvas").getContext("2d");

// Returns a label's lines, none of which is wider than `room` unless it is one word.
function wrapped(text, room) {
  const lines = [];
  for (const word of text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && ruler.measureText(longer).width <= room) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

const label = (text, room) => wrapped(text, room).map(plain).join("<br>");

const legendRoom = (width) => width - (width < NARROW ? 16 : 110);

// Plotly takes a legend's room out of the plot, so the chart is made taller by this much.
function legendHeight(names, width) {
  const entries = names.map((name) => wrapped(name, width - LEGEND_KEY));
  const widths = entries.map((lines) => LEGEND_KEY + Math.max(...lines.map((line) => ruler.measureText(line).width)));
  const fitsOneRow = widths.reduce((sum, each) => sum + each) < width;
  const across = fitsOneRow ? names.length : Math.max(1, Math.floor(width / Math.max(...widths)));
  const tallest = Math.max(...entries.map((lines) => lines.length));
  return 10 + Math.ceil(names.length / across) * LEGEND_ROW * tallest;
}

// A name keeps its place in the palette from chart to chart.
const placeOf = new Map();

function colours(chart, shown, look) {
  if (chart.ordered) {
    const hue = (index) => Math.round(255 - (235 * index) / Math.max(shown.length - 1, 1));
    return shown.map((_, index) => `hsl(${hue(index)}, 62%, ${look.lightness})`);
  }
  const fixed = { total: look.ink, dashed: look.ink, area: look.lines[3], dots: look.axis, intervals: look.lines[0] };
  const taken = new Set();
  const wanted = new Set(shown.map((series) => placeOf.get(series.name)));
  return shown.map((series, index) => {
    if (series.style in fixed) return fixed[series.style];
    let place = placeOf.get(series.name);
    if (place === undefined || taken.has(place)) {
      place = look.lines.findIndex((_, each) => !wanted.has(each) && !taken.has(each));
      if (place < 0) place = index % look.lines.length;
      if (!placeOf.has(series.name)) placeOf.set(series.name, place);
    }
    taken.add(place);
    return look.lines[place];
  });
}

function trace(chart, series, colour, look, width) {
  const { x, y } = series;
  const shared = {
    name: label(series.name, legendRoom(width) - LEGEND_KEY),
    // As text, since Plotly would read a number in the reader's own time zone.
    x: x.map((each) => (chart.dated ? new Date(each).toISOString().slice(0, -1) : typeof each === "string" ? plain(each) : each)),
    y,
  };
  switch (series.style) {
    case "bars":
      return { ...shared, type: "bar", marker: { color: y.map((value) => look.lines[value < 0 ? 3 : 2]), line: { width: 0 } } };
    case "points":
      return { ...shared, mode: "markers", marker: { color: colour, size: 7, opacity: 0.75 } };
    case "dots":
      return { ...shared, mode: "markers", marker: { color: colour, size: 3, opacity: 0.6 } };
    case "intervals":
      return {
        name: shared.name,
        x: y,
        y: x.map((name) => label(name, 0.45 * width)),
        mode: "markers",
        marker: { color: colour, size: 8 },
        error_x: { array: series.margins, color: colour, thickness: 1.4, width: 3 },
      };
  }
  return {
    ...shared,
    mode: x.length <= 31 && series.style !== "dashed" ? "lines+markers" : "lines",
    marker: { size: 4 },
    fill: series.style === "area" ? "tozeroy" : "none",
    fillcolor: "rgba(196, 60, 57, 0.18)",
    line: { color: colour, width: series.style === "total" ? 2.2 : 1.4, dash: series.style === "dashed" ? "dash" : "solid" },
  };
}

function layoutOf(chart, shown, look, width, size) {
  const narrow = width < NARROW;
  const axis = (title) => ({
    title: { text: plain(title), standoff: 8 },
    gridcolor: look.grid,
    zerolinecolor: look.axis,
    automargin: true,
    exponentformat: "none",
    separatethousands: true,
  });
  const { style, x } = shown[0];
  const named = !chart.dated && (style === "bars" || typeof x[0] === "string");
  const showlegend = !["area", "bars", "intervals"].includes(style);
  const plot = narrow || isPrinting() ? 230 : 270;
  // Where room is short, the axis reads 500k and the legend starts at the very left.
  const left = narrow ? 60 : 76;
  const legendX = narrow ? -(left - 2) / (width - left - 12) : 0;
  // A long legend scrolls on a screen. Paper cannot, and has all of it.
  const whole = showlegend ? legendHeight(shown.map((series) => series.name), legendRoom(width)) : 0;
  const legend = isPrinting() ? whole : Math.min(whole, 0.55 * plot);
  // Slanted names would take their room from the plot's width, so those that do not fit stand up.
  const longest = named ? Math.max(...x.map((name) => ruler.measureText(name).width)) : 0;
  const upright = (longest + 8) * x.length > width - left - 30 ? longest : 0;
  const layout = {
    width,
    height: TOOLBAR + legend + plot + 40 + upright + (chart.xLabel ? 20 : 0),
    font: { family: look.family, size, color: look.ink },
    paper_bgcolor: look.paper,
    plot_bgcolor: look.paper,
    margin: { l: left, r: 12, t: TOOLBAR + legend, b: 40 },
    xaxis: { ...axis(chart.xLabel), type: chart.dated ? "date" : named ? "category" : "linear", ...(named && { tickangle: upright ? -90 : 0 }) },
    yaxis: { ...axis(chart.yLabel), hoverformat: chart.format, ...(narrow && { exponentformat: "B" }) },
    showlegend,
    legend: { orientation: "h", x: legendX, xanchor: "left", y: 1, yanchor: "bottom", maxheight: legend + LEGEND_ROW },
    hovermode: chart.dated && shown.length <= MOST_NAMES ? "x unified" : "closest",
    hoverlabel: { namelength: -1 },
    modebar: { bgcolor: look.paper, color: look.axis, activecolor: look.ink },
    // A finger must be able to scroll past a chart. The zoom button lets it drag.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  if (style === "intervals") {
    const tallest = Math.max(...x.map((name) => wrapped(name, 0.45 * width).length));
    layout.xaxis = { ...axis(chart.yLabel), hoverformat: chart.format };
    layout.yaxis = { ...axis(""), type: "category", autorange: "reversed", dtick: 1 };
    layout.margin.l = 12;
    layout.height = Math.max(240, 90 + (8 + 14 * tallest) * x.length);
  }
  return layout;
}

class ChartView {
  constructor(figure, columns) {
    this.figure = figure;
    this.element = figure.querySelector(".chart");
    this.picker = figure.querySelector("select");
    this.chart = described(figure);
    for (const series of this.chart.series) {
      Object.assign(series, { x: columns[series.x], y: columns[series.y] });
    }
    if (this.offers(chosen[figure.id])) this.picker.value = chosen[figure.id];
  }

  offers(view) {
    return [...(this.picker?.options ?? [])].some((option) => option.value === view);
  }

  // Draws again only if the view, the width or the colours have changed.
  async draw() {
    const view = this.picker?.value ?? this.chart.series[0].view;
    const [look, width] = [theme(), this.element.clientWidth];
    const drawnAs = JSON.stringify([view, width, look.paper, isPrinting()]);
    if (drawnAs === this.drawnAs || !width) return;
    this.drawnAs = drawnAs;
    const size = width < NARROW ? 11 : 12;
    ruler.font = `${size}px ${look.family}`;
    const shown = this.chart.series.filter((series) => series.view === view);
    const palette = colours(this.chart, shown, look);
    const traces = shown.map((series, index) => trace(this.chart, series, palette[index], look, width));
    // The revision keeps the reader's zoom and hidden lines for as long as the view is the same.
    const layout = { ...layoutOf(this.chart, shown, look, width, size), uirevision: `of ${view}` };
    this.element.style.height = `${layout.height}px`;
    // With a new config Plotly would start afresh.
    if (view !== this.view) Object.assign(this, { view, config: this.configOf(view) });
    await Plotly.react(this.element, traces, layout, this.config);
  }

  configOf(view) {
    const title = slug(document.querySelector("h1").textContent).slice(0, 60);
    const filename = [title, this.figure.id.replace("chart-", ""), this.picker && slug(view)].filter(Boolean).join("_");
    // A vector image stays sharp in print.
    const saveSvg = {
      name: "saveSvg",
      title: "Download plot as SVG",
      icon: Plotly.Icons.disk,
      click: (element) => Plotly.downloadImage(element, { format: "svg", filename }),
    };
    // The buttons are named one by one: Plotly's own set includes one that uploads the chart.
    return {
      displaylogo: false,
      showSendToCloud: false,
      toImageButtonOptions: { filename, scale: 2 },
      modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage", saveSvg]],
    };
  }
}

function startCharts(columns) {
  const charts = [...document.querySelectorAll("figure")].map((figure) => new ChartView(figure, columns));
  for (const { figure, picker } of charts) {
    // A section's charts show the same contract or strategy.
    picker?.addEventListener("change", () => {
      for (const other of charts) {
        if (other.figure.parentElement !== figure.parentElement || !other.offers(picker.value)) continue;
        other.picker.value = picker.value;
        remember(other.figure.id, picker.value);
        other.draw();
      }
    });
  }
  return charts;
}
