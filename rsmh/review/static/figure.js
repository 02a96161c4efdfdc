// What a panel draws, as Plotly's traces and layout. Plotly reads markup in labels, so no user's text gets here.
import { DAY, HOUR, clock, colourOf, inUtc } from "./common.js";

const SIGNAL = ["#fdfed4", "#e8f6b1", "#b9e4b4", "#72c8bd", "#38acc3", "#1e83b9", "#234da0", "#1a2a7a"];
const JUMP = 3; // by this factor the height changes layers, and passes through none of the heights between
export const SENSOR_COLOURS = ["#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#666"];

export const margins = width => ({ l: 46, r: width < 600 ? 8 : 66, t: 12, b: 24 });

/** `view` has the visible `x` and `y`, `width` and `height` in pixels, the ends of the `colours`, and `bare` for no marks. */
export function figure(day, source, signal, view) {
  const { rows } = source, combined = source.kind === "combined", top = view.y[1];
  const points = (y, marker, x = day.time) => ({ x, y, mode: "markers", marker });
  const where = (status, column) => rows[column].map((value, i) => (rows.status[i] === status ? value : null));
  const traces = [];

  if (signal?.values.length) traces.push(heatmap(signal, view));
  if (combined) {
    traces.push(band(day, day.night.map(night => (night ? 0 : null)), day.night.map(() => top), "#e6eaf3"));
  } else {
    const ground = rows.status.map(status => (status === "no_data" ? null : 0)), veil = "rgba(216,216,216,.55)";
    traces.push(band(day, ground, rows.range_min_m.map(low => low ?? top), veil));
    traces.push(band(day, rows.range_max_m, rows.range_max_m.map(high => Math.max(high, top)), veil));
  }
  if (signal) traces.push(points(signal.cloud_base, { size: 4, color: "#fff", line: { color: "#444", width: .5 } }, signal.cloud_time));
  const interval = band(day, where("within_range", "lower_m"), where("within_range", "upper_m"), `rgba(230,159,0,${signal ? .2 : .4})`);
  traces.push({ ...interval, line: { width: signal ? 1 : 0, color: "#e69f00" } });
  if (combined) {
    others(day).forEach((other, i) => traces.push(points(other.rows.height_m, { size: 4.5, color: SENSOR_COLOURS[i % SENSOR_COLOURS.length] })));
    for (const model of day.sources.filter(other => !other.has_panel)) {
      traces.push({ ...line(day, model.rows.model_height_m), line: { color: "#666", width: 1.2, dash: "dash" } });
    }
  }
  traces.push(points(rows.residual_top_m, { symbol: "x-thin", size: 4, line: { color: "#7b2d6e", width: 1 } }));
  traces.push(points(rows.rival_height_m, { symbol: "circle-open", size: 6, color: "#d6198a", line: { width: 1.4 } }));
  for (const [status, bound, symbol] of [["above_range", "lower_m", "triangle-up"], ["below_range", "upper_m", "triangle-down"]]) {
    traces.push(points(where(status, bound), { symbol, size: 7, color: "#d55e00", line: { color: "#fff", width: .5 } }));
  }
  const height = line(day, rows.height_m);
  if (signal) traces.push({ ...height, line: { color: "#fff", width: 3.6 } });
  traces.push({ ...height, mode: "lines+markers", line: { color: "#000", width: 1.7 }, marker: { size: 3.5, color: "#000" } });
  traces.push(soundings(day.sonde, top));

  const axis = { showline: true, linecolor: "#8a94a1", mirror: true, ticks: "outside", ticklen: 4, zeroline: false,
                 showgrid: !signal, gridcolor: "#e3e6eb", automargin: false };
  const layout = {
    margin: { ...margins(view.width), autoexpand: false }, width: view.width, height: view.height, showlegend: false,
    font: { family: "system-ui, sans-serif", size: 11, color: "#515c6b" },
    xaxis: { ...axis, type: "linear", range: [...view.x], ...timeTicks(view) },
    yaxis: { ...axis, type: "linear", range: [...view.y], tickformat: "d" },
    shapes: [...otherDays(day, view), ...concerns(day, rows, view), ...edits(day, source)],
  };
  return [view.bare && signal?.values.length ? traces.slice(0, 1) : traces, layout];
}

/** The instruments whose own heights stand beside the combined one. */
export function others(day) {
  const sensors = day.sources.filter(source => source.has_panel && source.kind !== "combined");
  return sensors.length > 1 ? sensors : [];
}

function heatmap(signal, view) {
  const [low, high] = signal.limits, z = signal.values;
  const dx = (signal.end - signal.start) / z[0].length, dy = signal.top / z.length, span = high - low;
  return {
    type: "heatmap", z, x0: signal.start + dx / 2, dx, y0: dy / 2, dy, zmin: low + span * view.colours[0], zmax: low + span * view.colours[1],
    colorscale: SIGNAL.map((colour, i) => [i / (SIGNAL.length - 1), colour]), showscale: view.width >= 600,
    colorbar: { thickness: 9, outlinewidth: 0, x: 1, xpad: 6, ypad: 0, nticks: 5, title: { text: signal.label, side: "right", font: { size: 11 } } },
  };
}

/** Each interval filled from `low` to `high`, where both are known. */
function band(day, low, high, fillcolor) {
  const x = [], y = [];
  for (const [first, last] of runs(day.time.map((_, i) => low[i] !== null && high[i] !== null))) {
    const add = (i, side, values) => { x.push(day.time[i] + side * day.step / 2); y.push(values[i]); };
    for (let i = first; i <= last; i++) { add(i, -1, low); add(i, 1, low); }
    for (let i = last; i >= first; i--) { add(i, 1, high); add(i, -1, high); }
    add(first, -1, low);
    x.push(null);
    y.push(null);
  }
  return { x, y, mode: "lines", line: { width: 0 }, fill: "toself", fillcolor };
}

/** The first and last index of each run of equal values that are not false. */
function* runs(values) {
  for (let first = 0, i = 0; i < values.length; i++) {
    if (values[i + 1] === values[i]) continue;
    if (values[i]) yield [first, i];
    first = i + 1;
  }
}

function line(day, heights) {
  const x = [], y = [];
  heights.forEach((height, i) => {
    const before = heights[i - 1];
    if (height && before && Math.max(height, before) > JUMP * Math.min(height, before)) { x.push(null); y.push(null); }
    x.push(day.time[i]);
    y.push(height);
  });
  return { x, y, mode: "lines" };
}

/** Where a sounding is marked: at its height, its bound, or on the ground. */
export const soundingLevel = (sonde, i) => sonde.height_m[i] ?? sonde.lower_m[i] ?? sonde.upper_m[i] ?? 0;

function soundings(sonde, top) {
  const y = sonde.time.map((_, i) => soundingLevel(sonde, i));
  const shapes = { within_range: "diamond", above_range: "triangle-up", below_range: "triangle-down" };
  const reach = bound => sonde.height_m.map((height, i) => (height === null || height > top ? 0 : Math.abs((bound[i] ?? height) - height)));
  return {
    x: sonde.time, y: y.map(height => Math.min(height, top)), mode: "markers", cliponaxis: false,
    marker: { symbol: y.map((height, i) => (height > top ? "triangle-up" : shapes[sonde.status[i]] ?? "x")), size: 10,
              color: "#f0e442", line: { color: "#000", width: 1 } },
    error_y: { array: reach(sonde.upper_m), arrayminus: reach(sonde.lower_m), color: "#000", thickness: 1, width: 0 },
  };
}

function timeTicks({ x: [start, end], width }) {
  const apart = [1 / 12, 1 / 6, .5, 1, 2, 3, 6].map(hours => hours * HOUR).find(length => (end - start) / length < width / 62) ?? 6 * HOUR;
  const tickvals = [];
  for (let time = Math.ceil(start / apart) * apart; time <= end; time += apart) tickvals.push(time);
  return { tickvals, tickangle: 0, ticktext: tickvals.map(time => (time % DAY ? clock(time) : inUtc(time, { day: "numeric", month: "short" }))) };
}

const period = (x0, x1, style) => ({ type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, line: { width: 0 }, ...style });

function otherDays(day, { x: [start, end] }) {
  const midnight = Date.parse(day.date);
  return [[start, midnight], [midnight + DAY, end]].filter(([from, to]) => from < to)
    .map(([from, to]) => period(from, to, { fillcolor: "rgba(255,255,255,.45)" }));
}

/** A strip above the panel, in the calendar's colours. */
function concerns(day, rows, view) {
  return [...runs(rows.concern.map(concern => concern !== "fine" && concern))].map(([first, last]) => period(
    Math.max(day.time[first] - day.step / 2, view.x[0]), Math.min(day.time[last] + day.step / 2, view.x[1]),
    { ysizemode: "pixel", yanchor: 1, y0: 2, y1: 9, fillcolor: colourOf(rows.concern[first]) },
  )).filter(shape => shape.x0 < shape.x1);
}

function edits(day, source) {
  const own = edit => ["", source.name.toLowerCase()].includes(edit.source.toLowerCase());
  return day.edits.filter(edit => own(edit) || (source.kind === "combined" && edit.action === "between")).map(edit => period(
    Date.parse(edit.start), Date.parse(edit.end),
    edit.action === "reject"
      ? { fillcolor: "rgba(179,38,30,.12)", line: { color: "#b3261e", width: 1.5, dash: "dot" } }
      : { yref: "y", y0: Number(edit.low_m), y1: Number(edit.high_m), line: { color: colourOf("edited"), width: 2.5 } },
  ));
}
