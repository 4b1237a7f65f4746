const DAY = 86400000;
const DATE_TICKS = [
  { dtickrange: [null, DAY - 1], value: "%H:%M\n%-d %b %Y" },
  { dtickrange: [DAY - 1, 27 * DAY], value: "%-d %b\n%Y" },
  { dtickrange: [27 * DAY, "M11"], value: "%b\n%Y" },
];
const timeAxis = data.dates ? { type: "date", tickformatstops: DATE_TICKS } : { title: { text: `${data.unit}s`, standoff: 4 }, zeroline: false };
const forkLine = data.fork === null ? [] : [
  { type: "line", x0: at(data.fork), x1: at(data.fork), yref: "paper", y0: 0, y1: 1, line: { color: ORANGE, width: 1, dash: "dot" } },
];

function milliseconds(time) {
  const { step, ms } = data.dates, n = Math.min(Math.floor(time / step), ms.length - 2);
  return ms[n] + (time / step - n) * (ms[n + 1] - ms[n]);
}

// As text, which Plotly leaves in no time zone.
function at(time) {
  return data.dates ? new Date(milliseconds(time)).toISOString().slice(0, 23) : time;
}

const lasting = (start, end) => (data.dates ? milliseconds(end) - milliseconds(start) : end - start);
const edges = (b) => [...b.x, b.x.at(-1) + b.width.at(-1)].map(at);
const steps = (values) => [...values, values.at(-1)];

function drawBuckets(b) {
  const middle = b.x.map((start, n) => at(start + b.width[n] / 2));
  const width = b.x.map((start, n) => lasting(start, start + b.width[n]));
  const first = data.original?.buckets;
  const line = (name, of, y, style) => ({ name, x: edges(of), y: steps(y), mode: "lines", line: { shape: "hv", ...style } });
  const total = (_, n) => first.holding[n] + first.lateness[n] + first.activity[n];
  const original = first?.x.length ? [line("the original's cost", first, first.x.map(total), { color: ORANGE, width: 1.5 })] : [];
  const bars = (name, y, color) => ({ type: "bar", name, x: middle, width, y, marker: { color } });
  const replanned = (_, n) => b.replans[n];
  const panels = {
    late: [`late per ${data.unit}`, [bars("late orders, of customers and in shops", b.late, "#7b3294")]],
    cost: [`cost per ${data.unit}`, [
      bars("activity cost", b.activity, GREY), bars("holding cost", b.holding, BLUE), bars("lateness cost", b.lateness, RED), ...original,
    ]],
    size: [`bucket (${data.unit}s)`, [
      line("bucket size", b, b.size, { color: DARK }),
      line("actual length", b, b.length, { color: DARK, width: 1, dash: "dot" }),
      { name: "re-planned", x: b.x.filter(replanned).map(at), y: b.length.filter(replanned), mode: "markers",
        marker: { symbol: "diamond", size: 6, color: ORANGE } },
    ]],
  };
  const count = data.panels.length, traces = [];
  const layout = { height: (innerWidth < 600 ? 200 : 80) + 120 * count, barmode: "stack", showlegend: true, xaxis: { ...timeAxis }, shapes: forkLine };
  data.panels.forEach((panel, n) => {
    const [text, own] = panels[panel], axis = n ? n + 1 : "";
    traces.unshift(...own.filter((trace) => trace.y.some(Boolean)).map((trace) => ({ ...trace, yaxis: `y${axis}` })));
    layout[`yaxis${axis}`] = { domain: [n / count, (n + 0.88) / count], title: { text }, rangemode: "tozero" };
  });
  draw("buckets", traces, layout);
}

function drawStations(rows) {
  const shares = [["busy", "utilization", BLUE], ["blocked", "blocked", ORANGE], ["down", "down", RED],
                  ["idle", "starved", GREY], ["off duty", "off", "#eef1f4"]];
  const bars = shares.filter(([, key]) => rows.some((row) => row[key])).map(([name, key, color]) => (
    { type: "bar", orientation: "h", name, x: rows.map((row) => row[key]), marker: { color } }
  ));
  const planned = rows.map((row) => row.planned);
  const marks = { name: "planned load", x: planned, y: rows.map((_, n) => n), mode: "markers", cliponaxis: false,
                  marker: { symbol: "diamond", size: 9, color: "#fff", line: { color: "#1c2530", width: 1.5 } } };
  draw("stations", planned.some(Boolean) ? [...bars, marks] : bars, {
    height: (innerWidth < 600 ? 170 : 80) + 22 * rows.length, barmode: "stack", showlegend: true,
    xaxis: { tickformat: ".0%", range: [0, Math.max(1, ...planned)] }, yaxis: namedAxis(rows.map((row) => row.label)),
  });
}

// Each kind of span is a name, a colour, and the keys of its start and its end.
function drawGantt(target, rows, lane, label, kinds) {
  const lanes = [...new Set(rows.map(lane))].sort().slice(0, 40);
  const last = Math.max(...rows.flatMap((row) => kinds.map((kind) => row[kind[3]] ?? row[kind[2]] ?? 0)));
  draw(target, kinds.map(([name, color, from, to]) => {
    const shown = rows.filter((row) => lanes.includes(lane(row)) && row[from] !== null && (row[to] ?? last) > row[from]);
    return {
      type: "bar", orientation: "h", name, y: shown.map((row) => lanes.indexOf(lane(row))), width: 0.7,
      base: shown.map((row) => at(row[from])), x: shown.map((row) => lasting(row[from], row[to] ?? last)),
      hovertext: shown.map((row) => plain(label(row))), hoverinfo: "text",
      marker: { color, opacity: 0.75, line: { color: "#fff", width: 0.3 } },
    };
  }), { height: 100 + 22 * lanes.length, barmode: "overlay", showlegend: true, xaxis: { ...timeAxis }, yaxis: namedAxis(lanes) });
}

function drawSeries(target, { federate, port, x: times, y, band, is_share }) {
  const x = times.map(at);
  const edge = (side) => ({ x, y: band[side], mode: "lines", line: { width: 0 }, hoverinfo: "skip" });
  const shade = band ? [edge(0), { ...edge(1), fill: "tonexty", fillcolor: "#2f6db533" }] : [];
  const original = (data.original?.series ?? []).filter((each) => each.federate === federate && each.port === port)
    .map((each) => ({ x: each.x.map(at), y: each.y, name: "original", mode: "lines", line: { color: ORANGE, width: 1.2 } }));
  draw(target, [...shade, ...original, { x, y, name: "", mode: "lines", line: { color: BLUE, width: 1.5 } }],
       { height: 180, showlegend: false, xaxis: { ...timeAxis, nticks: 6, tickangle: 0 }, yaxis: is_share ? { tickformat: ".0%" } : { separatethousands: true }, shapes: forkLine });
}

if (data.visits.length) {
  drawGantt("visits", data.visits, (row) => `${row.federate}.${row.station}`, (row) => `${row.product} ${row.part}`,
            [["in work", BLUE, "start", "finish"], ["blocked", ORANGE, "finish", "depart"]]);
}
if (data.orders.length) {
  drawGantt("orders", data.orders, (row) => row.item, (row) => `order ${row.order}: ${row.quantity} ${row.item}`,
            [["short of components", ORANGE, "planned_release", "released"], ["released", BLUE, "released", "completed"],
             ["past due", RED, "due", "completed"]]);
}
if (data.panels.length) drawBuckets(data.buckets);
if (data.stations.length) drawStations(data.stations);
for (const target of document.querySelectorAll(".series")) drawSeries(target, data.series[target.dataset.place]);
for (const choice of document.querySelectorAll(".choice")) {
  choice.addEventListener("change", () => drawSeries(choice.nextElementSibling, data.series[choice.value]));
}
