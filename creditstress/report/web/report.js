// Draws the charts that charts.py describes, and works the choosers.
"use strict";

const { arrays, charts } = JSON.parse(document.getElementById("chart-data").textContent);
const QUARTER = /^\d{4}Q[1-4]$/;
const MONTH = /^\d{4}-\d\d$/;
const DASHES = { dashed: "6px,4px", dotted: "2px,3px", level: "4px,4px" };
const [INK, MUTED, RULE] = ["#1f2933", "#5b6773", "#e8ebee"];

// Plotly reads a subset of HTML in labels.
const plain = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const firstDay = (quarter) =>
  `${quarter.slice(0, 4)}-${String(3 * quarter[5] - 2).padStart(2, "0")}-01`;

// The caption has the whole unit; a label that repeated it would hide a small chart.
function hoverText(value, unit) {
  if (value === null) return "";
  const digits = Math.abs(value) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 };
  return value.toLocaleString("en", digits) + (unit.startsWith("%") ? "%" : "");
}

// The axis along which the data run, and how a value is placed on it.
function baseAxis(chart, width) {
  const values = [...new Set(chart.marks.flatMap((m) => (m[1] === "level" ? [] : arrays[m[3]])))];
  if (chart.horizontal) return [{ type: "category" }, plain];
  if (values.every((value) => typeof value !== "string")) {
    return [{ type: "linear", exponentformat: "none", separatethousands: true }, (x) => x];
  }
  if (values.every((value) => MONTH.test(value))) {
    return [{ type: "date", hoverformat: "%Y-%m" }, (month) => `${month}-01`];
  }
  if (!values.every((value) => QUARTER.test(value))) return [{ type: "category" }, plain];
  const ordinals = values.map((quarter) => 4 * quarter.slice(0, 4) + Number(quarter[5]));
  const quarters = Math.max(...ordinals) - Math.min(...ordinals) + 1;
  const step = [1, 2, 4, 8, 20, 40].find((n) => (quarters / n) * (n < 4 ? 80 : 56) < width) ?? 80;
  const ticks = { tick0: "2000-01-01", dtick: `M${3 * step}`, tickformat: step < 4 ? "%YQ%q" : "%Y" };
  return [{ type: "date", hoverformat: "%YQ%q", tickangle: 0, ...ticks }, firstDay];
}

function traces([name, style, color, across, first, second], chart, place) {
  const [x, y] = [arrays[across].map(place), arrays[first]];
  const text = y.map((value) => hoverText(value, chart.unit));
  const trace = { name: plain(name), x, y, customdata: text };
  trace.hovertemplate = "%{fullData.name}: <b>%{customdata}</b><extra></extra>";
  if (style === "band") {
    const high = arrays[second];
    const edge = { ...trace, mode: "lines", line: { width: 0, color } };
    const customdata = high.map((value, i) => `${text[i]} to ${hoverText(value, chart.unit)}`);
    return [
      { ...edge, hovertemplate: null, hoverinfo: "skip" },
      { ...edge, y: high, customdata, fill: "tonexty", fillcolor: `${color}2b` },
    ];
  }
  if (style === "bars") {
    const lying = chart.horizontal ? { x: y, y: x, orientation: "h" } : {};
    return [{ ...trace, ...lying, type: "bar", base: arrays[second], marker: { color } }];
  }
  if (style === "points" || y.length === 1) {
    const lying = chart.horizontal ? { x: y, y: x, orientation: "h" } : {};
    return [{ ...trace, ...lying, mode: "markers", marker: { color, size: 6 } }];
  }
  const width = style === "bold" ? 2.8 : style === "solid" ? 1.8 : 1.4;
  return [{ ...trace, mode: "lines", line: { color, width, dash: DASHES[style] ?? "solid" } }];
}

function levelShape([, , color, at], horizontal) {
  const [value] = arrays[at];
  const [along, across] = horizontal ? ["y", "x"] : ["x", "y"];
  return {
    type: "line",
    line: { color, width: 1.2, dash: DASHES.level },
    [`${along}ref`]: "paper", [`${along}0`]: 0, [`${along}1`]: 1,
    [`${across}0`]: value, [`${across}1`]: value,
  };
}

function draw(plot) {
  const width = plot.clientWidth;
  if (!width || plot.drawnWidth === width) return;
  plot.drawnWidth = width;
  const chart = charts[plot.dataset.chart];
  const onPaper = document.body.matches(".paper, .brief");
  const size = onPaper ? 9.5 : 11.5;
  const [axis, place] = baseAxis(chart, width);
  const levels = chart.marks.filter((mark) => mark[1] === "level");
  const data = chart.marks.flatMap((m) => (levels.includes(m) ? [] : traces(m, chart, place)));
  const common = { automargin: true, fixedrange: true };
  const base = { ...common, ...axis, showgrid: false, zeroline: false, ticks: "outside", ticklen: 4, tickcolor: RULE };
  if (chart.xTitle) base.title = { text: plain(chart.xTitle), standoff: 4, font: { size } };
  const values = {
    ...common, type: "linear", gridcolor: RULE, zerolinecolor: "#b6bec7", nticks: chart.horizontal ? Math.max(3, Math.floor(width / 130)) : 7, ticklabelstandoff: 4,
    tickangle: 0, rangemode: chart.fromZero ? "tozero" : "normal", exponentformat: "none", separatethousands: true,
    ticksuffix: chart.unit.startsWith("%") ? "%" : "",
  };
  if (chart.horizontal) {
    const bars = new Set(data.flatMap((trace) => trace.y)).size;
    const thickness = chart.stacked ? 28 : 14 + 12 * data.filter((t) => t.type === "bar").length;
    plot.style.height = `${40 + bars * thickness * (onPaper ? 0.55 : 1)}px`;
  }
  const layout = {
    width,
    height: plot.clientHeight,
    margin: onPaper ? { l: 28, r: 12, t: 4, b: 18 } : { l: 36, r: 24, t: 8, b: 24 },
    font: { family: getComputedStyle(plot).fontFamily, size, color: MUTED },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    dragmode: false,
    hovermode: chart.horizontal ? "y unified" : "x unified",
    hoverdistance: 8,
    hoverlabel: { bgcolor: "white", bordercolor: RULE, font: { color: INK, size: 12 } },
    barmode: data.some((trace) => trace.base) ? "overlay" : chart.stacked ? "relative" : "group",
    bargap: 0.3,
    shapes: levels.map((level) => levelShape(level, chart.horizontal)),
    xaxis: chart.horizontal ? values : base,
    yaxis: chart.horizontal ? { ...base, autorange: "reversed" } : values,
  };
  Plotly.react(plot, data, layout, { displayModeBar: false });
}

const plots = (root = document) => [...root.querySelectorAll(".plot")];

// Charts are drawn one at a time, the nearest to the screen first, so the page never freezes.
let drawing = null;
function drawPending() {
  clearTimeout(drawing);
  const distance = (plot) => Math.abs(plot.getBoundingClientRect().top - innerHeight / 2);
  const pending = plots().filter((plot) => plot.checkVisibility?.() !== false)
    .filter((plot) => plot.clientWidth && plot.drawnWidth !== plot.clientWidth);
  document.body.dataset.drawn = pending.length === 0;
  if (pending.length === 0) return;
  drawing = setTimeout(drawPending);
  draw(pending.reduce((a, b) => (distance(b) < distance(a) ? b : a)));
}

const selectsOf = (choice) => [...choice.querySelectorAll(":scope > .choosers select")];

// Show the view that a choice's choosers name. Where there is none, the chooser `moved` keeps its
// value and the others give way as little as they can.
function show(choice, moved) {
  const selects = selectsOf(choice);
  const current = choice.querySelector(":scope > .view");
  const agreement = (view) =>
    view.dataset.view.split(".").reduce(
      (sum, at, i) => sum + (selects[i].selectedIndex === Number(at)) * (selects[i] === moved ? 99 : 1), 0);
  const best = [...choice.querySelectorAll(":scope > [data-view]")]
    .reduce((a, b) => (agreement(b) > agreement(a) ? b : a));
  best.dataset.view.split(".").forEach((at, i) => (selects[i].selectedIndex = Number(at)));
  if (best === current) return;
  for (const plot of plots(current)) {
    Plotly.purge(plot);
    plot.drawnWidth = null;
  }
  const parked = document.createElement("template");
  parked.dataset.view = current.dataset.view;
  parked.content.append(...current.childNodes);
  current.dataset.view = best.dataset.view;
  current.append(best.content);
  best.replaceWith(parked);
}

document.addEventListener("change", ({ target }) => {
  const { name, value } = target;
  const top = target.getBoundingClientRect().top;
  for (const select of document.querySelectorAll("select")) {
    if (select.name === name && [...select.options].some((option) => option.value === value)) {
      select.value = value;
      show(select.closest(".choice"), select);
    }
  }
  // Views further up the page may have changed height.
  scrollBy(0, target.getBoundingClientRect().top - top);
  drawPending();
});

document.addEventListener("toggle", drawPending, true);
addEventListener("resize", drawPending);
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  plots().forEach(draw);
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  drawPending();
});

const reading = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      document.querySelector(`nav a[href="#${target.id}"]`).classList.toggle("here", isIntersecting);
    }
  },
  { rootMargin: "-20% 0px -80% 0px" },
);
document.querySelectorAll("section").forEach((section) => reading.observe(section));
drawPending();
