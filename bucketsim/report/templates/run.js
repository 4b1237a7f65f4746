const timeAxis = { title: { text: data.unit, standoff: 4 }, zeroline: false };

function drawBuckets(b) {
  const middle = b.x.map((start, n) => start + b.width[n] / 2);
  const bars = (name, y, color, yaxis) => ({ type: "bar", name, x: middle, width: b.width, y, yaxis, marker: { color } });
  const replanned = (_, n) => b.replans[n];
  draw("buckets", [
    { name: "bucket size", x: [...b.x, b.x.at(-1) + b.width.at(-1)], y: [...b.size, b.size.at(-1)],
      mode: "lines", line: { shape: "hv", color: DARK }, yaxis: "y3" },
    { name: "its length", x: [...b.x, b.x.at(-1) + b.width.at(-1)], y: [...b.length, b.length.at(-1)],
      mode: "lines", line: { shape: "hv", color: DARK, width: 1, dash: "dot" }, yaxis: "y3" },
    { name: "re-planned", x: b.x.filter(replanned), y: b.length.filter(replanned), mode: "markers",
      marker: { symbol: "diamond", size: 6, color: ORANGE }, yaxis: "y3" },
    bars("activity cost", b.activity, GREY, "y2"),
    bars("holding cost", b.holding, BLUE, "y2"),
    bars("lateness cost", b.lateness, RED, "y2"),
    bars("late orders, to shops and of customers", b.late, "#7b3294", "y"),
  ], {
    height: 400, barmode: "stack", xaxis: timeAxis,
    yaxis: { domain: [0, 0.2], title: { text: `late / ${data.unit}` }, rangemode: "nonnegative" },
    yaxis2: { domain: [0.26, 0.66], title: { text: `cost / ${data.unit}` }, rangemode: "nonnegative" },
    yaxis3: { domain: [0.72, 1], title: { text: `size, ${data.unit}` }, rangemode: "tozero" },
  });
}

function drawStations(rows) {
  const shares = [["busy", "utilization", BLUE], ["blocked", "blocked", ORANGE], ["down", "down", RED],
                  ["starved", "starved", GREY], ["off duty", "off", "#eef1f4"]];
  draw("stations", shares.map(([name, key, color]) => (
    { type: "bar", orientation: "h", name, x: rows.map((row) => row[key]), marker: { color } }
  )), {
    height: 80 + 22 * rows.length, barmode: "stack",
    xaxis: { tickformat: ".0%", range: [0, 1] }, yaxis: namedAxis(rows.map((row) => row.name)),
  });
}

function drawSeries(target, { x, y, band }) {
  const edge = (side) => ({ x, y: band[side], mode: "lines", line: { width: 0 }, hoverinfo: "skip" });
  const shade = band ? [edge(0), { ...edge(1), fill: "tonexty", fillcolor: "#2f6db533" }] : [];
  draw(target, [...shade, { x, y, name: "", mode: "lines", line: { color: BLUE, width: 1.5 } }],
       { height: 180, showlegend: false, xaxis: timeAxis });
}

if (data.buckets.x.length) drawBuckets(data.buckets);
if (data.stations.length) drawStations(data.stations);
document.querySelectorAll(".series").forEach((target, n) => drawSeries(target, data.series[n]));
document.getElementById("choice")?.addEventListener("change", (event) => drawSeries("chosen", data.series[event.target.value]));
