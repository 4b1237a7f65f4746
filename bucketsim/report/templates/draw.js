const data = JSON.parse(document.getElementById("data").textContent);
const BLUE = "#2f6db5", ORANGE = "#e08a1e", RED = "#c8402f", GREY = "#c9cfd6", DARK = "#55606d";
const LONGEST_NAME = innerWidth < 600 ? 20 : 70;

// Plotly reads tags and entities in labels.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function draw(target, traces, layout) {
  const common = {
    margin: { l: 55, r: 10, t: 8, b: 36 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
  };
  const chart = typeof target === "string" ? document.getElementById(target) : target;
  const config = { displayModeBar: false, responsive: true };
  chart.drawAt = (width) => Plotly.newPlot(chart, traces, { ...common, ...layout, width }, config);
  chart.drawAt(layout.width);
}

// Those that bucketsim/display/charts.py describes.
function drawCharts(selector, charts) {
  document.querySelectorAll(selector).forEach((target, n) => draw(target, charts[n].traces, charts[n].layout));
}

// Names that begin alike differ at their ends, so the middle gives way.
function shortened(name) {
  const head = Math.floor(LONGEST_NAME / 3);
  return name.length > LONGEST_NAME ? name.slice(0, head) + "…" + name.slice(head + 1 - LONGEST_NAME) : name;
}

// Positions in place of categories, so that names such as 007 and 7 stay apart.
const namedAxis = (names) => ({
  tickvals: names.map((_, place) => place),
  ticktext: names.map((name) => plain(shortened(name))),
  range: [names.length - 0.5, -0.5],
  automargin: true,
  zeroline: false,
});

// A chart is drawn for one width, so it is drawn again for the paper's, and then for the window's.
function fitCharts(isPrinting) {
  document.body.classList.toggle("printing", isPrinting);
  for (const chart of document.querySelectorAll(".js-plotly-plot")) chart.drawAt(isPrinting ? chart.clientWidth : undefined);
}
addEventListener("beforeprint", () => {
  for (const notes of document.querySelectorAll("details.notes")) notes.open = true;
  fitCharts(true);
});
addEventListener("afterprint", () => fitCharts(false));
