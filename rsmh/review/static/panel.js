// One source's time-height view. Plotly draws it; pointing and dragging are taken on a surface laid over it,
// so that a finger works like a mouse and a drag snaps to the result's intervals.
import { ask, make } from "./common.js";
import { SENSOR_COLOURS, figure, margins, others } from "./figure.js";

const TOPS = [300, 500, 750, 1000, 1500, 2000, 3000, 4000, 5000];
const LEAST_DRAG = 8; // pixels; less is a click

export class Panel {
  /** `page` has the `day`, the visible times `x` and the `tool`, and is told what the pointer does. */
  constructor(page) {
    this.page = page;
    this.y = null; // the visible heights while zoomed
    this.title = make("h2");
    this.tops = make("select", { onchange: () => { this.y = null; this.tops.blur(); page.redraw(); } },
      make("option", { value: "" }, "auto"), ...TOPS.map(top => make("option", { value: top }, `${top} m`)));
    const slider = (value, ariaLabel) => make("input", {
      type: "range", min: value - .8, max: value + .8, step: .02, value, ariaLabel, title: ariaLabel,
      oninput: () => this.draw(), onpointerup: event => event.target.blur(),
    });
    this.sliders = [slider(0, "Lower end of the colours"), slider(1, "Upper end of the colours")];
    this.colours = make("label", {}, "colours", ...this.sliders);
    this.plot = make("div", { className: "plot" });
    this.cursor = make("div", { className: "cursor", hidden: true });
    this.box = make("div", { className: "box", hidden: true });
    this.surface = make("div", { className: "surface" }, this.cursor, this.box);
    this.frame = make("div", { className: "frame" }, this.plot, this.surface);
    this.element = make("section", { className: "panel" },
      make("div", {}, this.title, this.colours, make("label", {}, "up to", this.tops)), this.frame);
    this.listen();
  }

  /** Take a source's new rows. The height axis stays through edits, so that nothing moves under the pointer. */
  show(source) {
    const { day } = this.page;
    if (this.date !== day.date) [this.date, this.top, this.signal, this.wanted] = [day.date, autoTop(day, source), null, ""];
    this.source = source;
    this.element.ariaLabel = source.name;
    const about = [...new Set([source.kind, source.model])].filter(word => word && word !== source.name);
    const key = source.kind !== "combined" ? [] : [
      ...others(day).map((other, i) => make("small", {}, " ", make("b", { style: `color: ${SENSOR_COLOURS[i % SENSOR_COLOURS.length]}` }, "●"), `\u00a0${other.name}`)),
      ...day.sources.filter(other => !other.has_panel).map(model => make("small", {}, ` - -\u00a0${model.name}`)),
    ];
    this.title.replaceChildren(source.name, " ", make("small", {}, about.join(", ")), ...key);
    this.colours.style.display = source.has_signal ? "" : "none";
    for (const slider of this.sliders) slider.disabled = !source.has_signal;
  }

  get heights() {
    return this.y ?? [0, Number(this.tops.value) || this.top];
  }

  /** Fetch the signal for what is visible, so that zooming in shows more of it. */
  async load() {
    const [start, end] = this.page.x, top = this.heights[1], { name, rows, has_signal } = this.source;
    // The colours are for the air in and just above the layers, not for the noise higher up.
    const reach = Math.min(quantile(rows.range_max_m, .5) || top, Math.max(1.2 * highest(this.source), top / 2));
    const key = JSON.stringify([this.date, start, end, top]);
    if (!has_signal || key === this.signal?.key) return void (this.wanted = key);
    this.wanted = key;
    const signal = await ask(`signal/${this.date}?${new URLSearchParams({ source: name, start, end, top, reach })}`);
    if (key === this.wanted) this.signal = { ...signal, start, end, top, key };
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.frame, { l, r, t, b } = margins(width);
    const [low, high] = this.sliders.map(slider => slider.valueAsNumber);
    const view = { x: this.page.x, y: this.heights, width, height, bare: this.page.bare, colours: [Math.min(low, high - .02), high] };
    this.surface.style.inset = `${t}px ${r}px ${b}px ${l}px`;
    return Plotly.react(this.plot, ...figure(this.page.day, this.source, this.signal, view), { staticPlot: true });
  }

  remove() {
    Plotly.purge(this.plot);
    this.element.remove();
  }

  mark(time) {
    this.cursor.hidden = time === null;
    this.cursor.style.left = `${100 * share(time, this.page.x)}%`;
  }

  /** The indices of the soundings that were released within a few pixels of a time. */
  soundingsAt(time) {
    const near = LEAST_DRAG * (this.page.x[1] - this.page.x[0]) / this.surface.clientWidth;
    return this.page.day.sonde.time.flatMap((release, i) => (Math.abs(release - time) < near ? [i] : []));
  }

  cancel() {
    const dragging = Boolean(this.from);
    [this.from, this.box.hidden] = [null, true];
    return dragging;
  }

  listen() {
    const { surface, page } = this;
    surface.onpointerdown = event => {
      if (event.button || !event.isPrimary) return;
      surface.setPointerCapture(event.pointerId);
      this.from = this.at(event);
      page.point(this, this.from, event);
    };
    surface.onpointermove = event => {
      const area = this.from && this.area(this.at(event));
      this.box.hidden = !area;
      if (area) {
        const [left, right] = area.x.map(time => share(time, page.x));
        const [bottom, top] = (area.y ?? this.heights).map(height => share(height, this.heights));
        this.box.style.inset = [1 - top, 1 - right, bottom, left].map(side => `${100 * side}%`).join(" ");
      }
      page.point(this, this.at(event), event, area);
    };
    surface.onpointerup = async event => {
      const { from } = this, area = from && this.area(this.at(event));
      this.from = null;
      if (area) await page.dragged(this, area);
      else if (from && Math.hypot(event.clientX - from.x, event.clientY - from.y) < LEAST_DRAG) page.clicked(this, from);
      this.box.hidden = !this.from;
    };
    surface.onpointercancel = () => { this.cancel(); page.point(null); };
    surface.onpointerleave = event => event.pointerType === "mouse" && page.point(null);
    surface.ondblclick = () => page.zoomOut();
  }

  at(event) {
    const { left, top, width, height } = this.surface.getBoundingClientRect();
    const along = (part, [low, high]) => low + Math.min(Math.max(part, 0), 1) * (high - low);
    return { x: event.clientX, y: event.clientY, time: along((event.clientX - left) / width, this.page.x),
             height: along(1 - (event.clientY - top) / height, this.heights) };
  }

  /** The times `x` of a drag, in whole intervals, and its heights `y` if they count; null if it is too small. */
  area(to) {
    const { from } = this, { tool, day: { step } } = this.page, rising = (a, b) => a - b;
    const tall = Math.abs(to.y - from.y) >= (tool === "zoom" ? 4 : 1) * LEAST_DRAG;
    if (Math.abs(to.x - from.x) < LEAST_DRAG || (tool === "between" && !tall)) return null;
    const [start, end] = [from.time, to.time].sort(rising).map(time => Math.round(time / step) * step);
    const [low, high] = [from.height, to.height].sort(rising).map(height => Math.round(height / 10) * 10);
    return { x: [start, Math.max(end, start + step)], y: tall && tool !== "reject" ? [low, Math.max(high, low + 10)] : null };
  }
}

const share = (value, [low, high]) => (value - low) / (high - low);

function quantile(values, part) {
  const known = values.filter(value => value !== null).sort((a, b) => a - b);
  return known[Math.floor(part * (known.length - 1))] ?? 0;
}

const highest = ({ rows }) => Math.max(...["height_m", "rival_height_m", "lower_m"].map(name => quantile(rows[name], .98)));

/** Well above the day's layers, since the right one may be a higher one; but not beyond the last gate. */
function autoTop(day, source) {
  const layers = Math.max(...day.sources.filter(other => other.has_panel).map(highest), quantile(day.sonde.height_m, 1));
  const gates = source.last_gate ?? Math.max(...day.sources.map(other => other.last_gate ?? 0));
  const top = Math.min(Math.max(1.35 * layers, 3000), 5000, gates || 5000);
  return Math.ceil(Math.max(top, 1.1 * (source.last_gate ? highest(source) : layers)) / 50) * 50;
}
