// The page: which day is shown, what dragging does, and the edits.
import { drawCalendar, needsLook } from "./calendar.js";
import { DAY, ask, clock, inUtc, iso, make, words } from "./common.js";
import { soundingLevel } from "./figure.js";
import { Panel } from "./panel.js";

const $ = id => document.getElementById(id);
const HINTS = {
  zoom: "Point at a row to read it, and drag to zoom in. Times are UTC, heights in m above ground.",
  between: "Drag a box around the top of the mixing layer. rsmh then finds it in there.",
  reject: "Drag over a period to take that instrument’s data out; on the combined panel, those of all. Click a sounding to reject it.",
};
const panels = new Map();
let campaign, date, state = { edits: [], problems: [] }, summaries = {}, failure = "", working = 0, asked = 0, changes = 0;

const page = {
  day: null,
  zoom: null,
  tool: "zoom",

  get bare() {
    return $("bare").checked;
  },

  get x() {
    const { time, step } = this.day, midnight = Date.parse(this.day.date);
    const all = [time[0] - step / 2, time.at(-1) + step / 2], own = [Math.max(all[0], midnight), Math.min(all[1], midnight + DAY)];
    return this.zoom ?? (innerWidth > 800 || own[0] >= own[1] ? all : own);
  },

  redraw: () => work(draw),

  zoomOut() {
    this.zoom = null;
    panels.forEach(panel => { panel.y = null; });
    return this.redraw();
  },

  dragged(panel, { x, y }) {
    this.point(null);
    if (this.tool === "zoom") {
      [this.zoom, panel.y] = [x, y ?? panel.y];
      return this.redraw();
    }
    const source = panel.source.kind === "combined" ? "" : panel.source.name, [low_m, high_m] = (y ?? ["", ""]).map(String);
    return change("edit", { new: { start: iso(x[0]), end: iso(x[1]), source, action: this.tool, low_m, high_m } });
  },

  clicked(panel, { time, height }) {
    const { sonde } = this.day, [low, high] = panel.heights, MINUTE = 60e3;
    const hit = panel.soundingsAt(time).find(i => Math.abs(Math.min(soundingLevel(sonde, i), high) - height) < (high - low) / 15);
    if (this.tool !== "reject" || hit === undefined || sonde.reason[hit] === "edited") return;
    const start = Math.floor(sonde.time[hit] / MINUTE) * MINUTE;
    return change("edit", { new: { start: iso(start), end: iso(start + MINUTE), source: "sonde", action: "reject" } });
  },

  point(panel, place, event, area) {
    const readout = $("readout");
    panels.forEach(each => each.mark(panel && !area ? place.time : null));
    readout.hidden = !panel;
    if (!panel) return;
    readout.textContent = area
      ? `${clock(area.x[0])} to ${clock(area.x[1])} UTC${area.y ? `, ${area.y[0]} to ${area.y[1]} m` : ""}`
      : reading(panel, place);
    const { offsetWidth: width, offsetHeight: height } = readout, touch = event.pointerType === "touch";
    const beside = place.x + 18 + width < innerWidth - 16 ? place.x + 18 : place.x - 18 - width;
    readout.style.left = `${Math.max(beside, 4)}px`;
    // On a phone it would hide the whole panel, so there it stands outside.
    const { top, bottom } = touch ? panel.frame.getBoundingClientRect() : { top: place.y - 18, bottom: place.y + 18 };
    readout.style.top = `${Math.max(bottom + height < innerHeight ? bottom : top - height, 4)}px`;
  },
};

/** In words: the row under the pointer, and a sounding near it. */
function reading(panel, { time, height }) {
  const { day } = page, { source } = panel, index = day.time.findIndex(centre => Math.abs(centre - time) <= day.step / 2);
  const lines = [`${source.name}, ${clock(day.time[index] ?? time)} UTC, pointer at ${Math.round(height / 10) * 10} m`];
  if (index >= 0) lines.push(...describe(source.rows, index));
  for (const { name, rows } of source.kind === "combined" ? day.sources : []) {
    if (rows.model_height_m[index]) lines.push(`${name}, not observed: ${rows.model_height_m[index]} m`);
  }
  for (const i of panel.soundingsAt(time)) lines.push("", `sounding, ${clock(day.sonde.time[i])} UTC`, ...describe(day.sonde, i));
  return lines.join("\n");
}

function describe(rows, index) {
  const row = Object.fromEntries(Object.entries(rows).map(([name, values]) => [name, values[index]]));
  const bounds = { within_range: row.height_m && `${row.height_m} m${row.lower_m === null ? "" : ` (${row.lower_m} to ${row.upper_m} m)`}`,
                   above_range: row.lower_m && `over ${row.lower_m} m`, below_range: row.upper_m && `under ${row.upper_m} m` };
  return [
    [words(row.status), bounds[row.status]].filter(Boolean).join(": "),
    row.reason && `reason: ${campaign.reasons[row.reason] ?? row.reason}`,
    row.flags && `flags: ${words(row.flags)}`,
    row.rival_height_m && `rival layer: ${row.rival_height_m} m`,
    row.status !== "no_data" && [row.regime, words(row.method)].filter(Boolean).join("; method: "),
    row.status !== "no_data" && row.confidence !== null && `confidence that it is within range: ${row.confidence.toFixed(2)}`,
  ].filter(Boolean);
}

/** Do something that the user waits for, and show why if it fails. */
async function work(task) {
  working += 1;
  failure = "";
  showState();
  try {
    await task();
  } catch (error) {
    failure = error.message;
  }
  working -= 1;
  showState();
}

function change(path, body) {
  return work(async () => {
    changes += 1;
    state = await ask(path, body);
    changes += 1;
    const { undone } = state, start = Date.parse(date);
    if (undone && !(Date.parse(undone.start) < start + DAY && Date.parse(undone.end) > start)) {
      const days = campaign.days.filter(day => Date.parse(day) + DAY > Date.parse(undone.start));
      if (days.length) return go(days[0]);
    }
    return load();
  });
}

function go(wanted) {
  if (!wanted) return;
  date = wanted;
  history.replaceState(null, "", `#${date}`);
  document.title = `${date} · ${campaign.site ?? "rsmh review"}`;
  $("date").textContent = inUtc(Date.parse(date), { weekday: "short", day: "numeric", month: "short", year: "numeric" });
  $("earlier").disabled = date === campaign.days[0];
  $("later").disabled = date === campaign.days.at(-1);
  page.point(null);
  return work(() => Promise.all([load(), loadCalendar()]));
}

const turn = by => go(campaign.days[campaign.days.indexOf(date) + by]);

function nextLook() {
  const later = campaign.days.filter(day => day > date), open = Object.keys(summaries).filter(day => needsLook(summaries[day]));
  return go(later.find(day => !(day in summaries) || open.includes(day)) ?? open[0]);
}

let queue = Promise.resolve();

/** One request at a time, and only the newest, so that holding an arrow key does not retrieve every day. */
async function load() {
  const number = ++asked, request = queue.then(() => number === asked && ask(`day/${date}`));
  queue = request.catch(() => {});
  const day = await request.catch(error => { failure = error.message; return { date, sources: [], edits: [], problems: [] }; });
  if (number !== asked) return;
  if (day.date !== page.day?.date) {
    page.zoom = null;
    panels.forEach(panel => { panel.y = null; });
  }
  page.day = day;
  const sources = day.sources.filter(source => source.has_panel);
  for (const [name, panel] of panels) {
    if (!sources.some(source => source.name === name)) { panel.remove(); panels.delete(name); }
  }
  for (const source of sources) {
    if (!panels.has(source.name)) panels.set(source.name, new Panel(page));
    panels.get(source.name).show(source);
  }
  const shown = sources.length ? sources.map(source => panels.get(source.name).element) : [make("p", {}, "This day has nothing to show.")];
  if (shown.length !== $("panels").children.length || shown.some((element, i) => element !== $("panels").children[i])) {
    $("panels").replaceChildren(...shown);
  }
  $("panels").style.setProperty("--panels", sources.length);
  showEdits();
  showCalendar();
  await draw();
}

async function draw() {
  $("whole").disabled = !page.zoom;
  await Promise.all([...panels.values()].map(async panel => {
    await panel.load();
    if (panel.element.isConnected) await panel.draw();
  }));
}

function showEdits() {
  const list = $("edits"), when = time => (time.startsWith(page.day.date) ? "" : `${inUtc(time, { day: "numeric", month: "short" })} `) + clock(time);
  if (list.dataset.shown === (list.dataset.shown = JSON.stringify([page.day.date, page.day.edits]))) return;
  const typing = [...list.querySelectorAll("input")].indexOf(document.activeElement), typed = document.activeElement.value;
  list.replaceChildren(...page.day.edits.map(edit => {
    const what = edit.action === "reject" ? "rejected" : `top between ${edit.low_m} and ${edit.high_m} m`;
    const names = ["", "sonde", ...page.day.sources.map(source => source.name.toLowerCase())];
    const source = (edit.source || "all sources") + (names.includes(edit.source.toLowerCase()) ? "" : " (no source of this day)");
    const note = make("input", {
      value: edit.note, placeholder: "Why? Add a note", ariaLabel: "Note", maxLength: 500,
      onkeydown: event => event.key === "Enter" && note.blur(),
      onblur: () => note.isConnected && note.value !== edit.note && change("edit", { old: edit, new: { ...edit, note: note.value } }),
    });
    return make("li", {}, make("span", {}, `${when(edit.start)} to ${when(edit.end)}, ${source}: ${what}`),
      note, make("button", { onclick: () => change("edit", { old: edit }) }, "Remove"));
  }));
  const again = list.querySelectorAll("input")[typing];
  if (again) Object.assign(again, { value: typed }).focus();
}

function showState() {
  const problems = [...new Set([failure, ...state.problems, ...page.day?.problems ?? []])].filter(Boolean);
  if ($("problems").textContent !== problems.join("")) $("problems").replaceChildren(...problems.map(problem => make("p", {}, problem)));
  $("panels").ariaBusy = String(working > 0);
  $("undo").disabled = !state.can_undo;
  $("status").textContent = working ? "Working…" : state.problems.length ? "" : state.saving ? "Edit saved; writing the day’s files…" : "All saved";
}

async function loadCalendar() {
  if (date in summaries) showCalendar();
  const year = date.slice(0, 4), found = await ask(`calendar/${year}`);
  if (date.startsWith(year)) summaries = found;
  showCalendar();
}

function showCalendar() {
  drawCalendar($("calendar"), summaries, date, state.edits, go);
  const years = [...new Set(campaign.days.map(day => day.slice(0, 4)))];
  $("years").replaceChildren(...(years.length > 1 ? years : []).map(year => make("button", {
    ariaPressed: String(date.startsWith(year)), onclick: () => go(campaign.days.find(day => day.startsWith(year))),
  }, year)));
  $("next").disabled = years.length === 1 && !Object.values(summaries).some(needsLook);
}

/** Follow the files: edits typed by hand, and days that have been written again. */
async function poll() {
  try {
    const count = changes, now = document.hidden || working ? state : await ask("state"), before = state;
    if (count === changes) {
      state = now;
      if (JSON.stringify(now.edits) !== JSON.stringify(before.edits)) await work(load);
      if (before.saving && !now.saving) await loadCalendar();
    }
  } catch (error) {
    state = { ...state, problems: [error.message] };
  }
  showState();
  setTimeout(poll, 1500);
}

function choose(tool) {
  page.tool = $("panels").dataset.tool = tool;
  $("hint").textContent = HINTS[tool];
  for (const button of $("tools").children) button.ariaPressed = String(button.dataset.tool === tool);
}

const undo = () => state.can_undo && change("undo", {});
const escape = () => [...panels.values()].filter(panel => panel.cancel()).length || page.zoomOut();
const KEYS = { arrowleft: () => turn(-1), arrowright: () => turn(1), n: nextLook, escape, u: undo, h: () => $("bare").click(),
               z: () => choose("zoom"), b: () => choose("between"), r: () => choose("reject") };

addEventListener("keydown", event => {
  if (!page.day || event.altKey || event.target.matches("input:not(#bare), select")) return;
  const key = event.key.toLowerCase();
  const action = event.ctrlKey || event.metaKey ? key === "z" && !event.shiftKey && undo : KEYS[key];
  if (!action) return;
  event.preventDefault();
  action();
});
addEventListener("hashchange", () => go(campaign.days.find(day => `#${day}` === location.hash)));
addEventListener("scroll", () => page.point(null));
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => draw().catch(() => {}), 100);
});
for (const button of $("tools").children) button.onclick = () => choose(button.dataset.tool);
Object.entries({ earlier: KEYS.arrowleft, later: KEYS.arrowright, next: nextLook, undo, bare: () => void page.redraw(), whole: () => page.zoomOut() })
  .forEach(([id, action]) => { $(id).onclick = action; });

choose("zoom");
await work(async () => {
  [campaign, state] = await Promise.all([ask("campaign"), ask("state")]);
  $("site").textContent = campaign.site ?? "rsmh review";
  $("file").textContent = campaign.file;
  await go(campaign.days.find(day => `#${day}` === location.hash) ?? campaign.days[0]);
});
poll();
