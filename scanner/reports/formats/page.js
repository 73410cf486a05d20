"use strict";
// Draws each <figure> from the JSON inside it.

const COLOURS = [
  "#2467b3", "#e07b1a", "#1a986e", "#c43c39", "#8458b3",
  "#27a5c4", "#c9569f", "#8c6d3f", "#8a9a1f", "#8892a0",
];
const INK = "#1c2430";
const FAINT = "#9aa4b1";
const GRID = "#e9ecf0";
const MOST_NAMES = 14;

// Plotly reads a few HTML tags in labels, and a user's text must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// A vector image stays sharp in print.
const SAVE_SVG = {
  name: "saveSvg",
  title: "Download plot as SVG",
  icon: Plotly.Icons.disk,
  click: (element) => Plotly.downloadImage(element, { format: "svg", filename: "chart" }),
};

// A name keeps its colour from chart to chart.
const colourOf = new Map();

function colours(chart, shown) {
  if (chart.ordered) {
    return shown.map((_, index) => {
      const share = index / Math.max(shown.length - 1, 1);
      return `hsl(${Math.round(255 - 235 * share)}, 62%, 44%)`;
    });
  }
  const taken = new Set(shown.map((series) => colourOf.get(series.name)));
  return shown.map((series, index) => {
    if (series.style === "total" || series.style === "dashed") return INK;
    if (series.style === "area") return COLOURS[3];
    if (series.style === "dots") return FAINT;
    if (series.style === "intervals") return COLOURS[0];
    if (!colourOf.has(series.name)) {
      const free = COLOURS.find((colour) => !taken.has(colour)) ?? COLOURS[index % COLOURS.length];
      colourOf.set(series.name, free);
      taken.add(free);
    }
    return colourOf.get(series.name);
  });
}

function trace(chart, series, colour) {
  const shared = {
    name: plain(series.name),
    // As text, since Plotly would read a number in the reader's own time zone.
    x: chart.dated ? series.x.map((ms) => new Date(ms).toISOString().slice(0, -1)) : series.x,
    y: series.y,
  };
  if (series.style === "bars") {
    const signed = series.y.map((value) => (value < 0 ? COLOURS[3] : COLOURS[2]));
    return { ...shared, x: series.x.map(plain), type: "bar", marker: { color: signed } };
  }
  if (series.style === "points") {
    return { ...shared, mode: "markers", marker: { color: colour, size: 7, opacity: 0.75 } };
  }
  if (series.style === "dots") {
    return { ...shared, mode: "markers", marker: { color: colour, size: 3, opacity: 0.6 } };
  }
  if (series.style === "intervals") {
    return {
      name: shared.name,
      x: series.y,
      y: series.x.map(plain),
      mode: "markers",
      marker: { color: colour, size: 8 },
      error_x: { array: series.margins, color: colour, thickness: 1.4, width: 3 },
    };
  }
  const sparse = series.x.length <= 31 && series.style !== "dashed";
  return {
    ...shared,
    mode: sparse ? "lines+markers" : "lines",
    marker: { size: 4 },
    fill: series.style === "area" ? "tozeroy" : "none",
    fillcolor: "rgba(196, 60, 57, 0.18)",
    line: {
      color: colour,
      width: series.style === "total" ? 2.2 : 1.4,
      dash: series.style === "dashed" ? "dash" : "solid",
    },
  };
}

function draw(element, chart, view) {
  const shown = chart.series.filter((series) => series.view === view);
  const palette = colours(chart, shown);
  const axis = (label) => ({
    title: { text: plain(label), standoff: 8 },
    gridcolor: GRID,
    zerolinecolor: "#aab2bd",
    automargin: true,
  });
  const crowded = shown.length > MOST_NAMES;
  const bars = shown.some((series) => series.style === "bars");
  const named = chart.series.some((series) => typeof series.x[0] === "string");
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 76, r: 12, t: 26, b: 30 },
    xaxis: { ...axis(chart.xLabel), type: chart.dated ? "date" : bars || named ? "category" : "linear" },
    yaxis: { ...axis(chart.yLabel), hoverformat: chart.format, exponentformat: "none", separatethousands: true },
    showlegend: shown[0].style !== "area" && !bars,
    legend: crowded ? { font: { size: 10 } } : { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: chart.dated && !crowded ? "x unified" : "closest",
    hoverlabel: { namelength: -1 },
  };
  if (shown[0].style === "intervals") {
    layout.xaxis = { ...axis(chart.yLabel), hoverformat: chart.format };
    layout.yaxis = { ...axis(""), type: "category", autorange: "reversed", dtick: 1 };
    layout.showlegend = false;
    layout.margin.l = 12;
    element.style.height = `${Math.max(240, 90 + 22 * shown[0].x.length)}px`;
  }
  // The buttons are named one by one: Plotly's own set includes one that uploads the chart.
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage", SAVE_SVG]],
  };
  return Plotly.newPlot(element, shown.map((series, index) => trace(chart, series, palette[index])), layout, config);
}

const drawn = [...document.querySelectorAll("figure")].map((figure) => {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const element = figure.querySelector(".chart");
  const picker = figure.querySelector("select");
  picker?.addEventListener("follow", () => draw(element, chart, picker.value));
  // A section's charts show the same contract or strategy.
  picker?.addEventListener("change", () => {
    for (const other of figure.parentElement.querySelectorAll("select")) {
      if ([...other.options].some((option) => option.value === picker.value)) {
        other.value = picker.value;
        other.dispatchEvent(new Event("follow"));
      }
    }
  });
  return draw(element, chart, picker?.value ?? chart.series[0].view);
});
Promise.all(drawn).then(() => (document.body.dataset.drawn = drawn.length));
