// The days of one year, each coloured by what needs a look, over a strip of its hours.
import { DAY, inUtc, iso, make } from "./common.js";

export const needsLook = summary => ["conflict", "ambiguous", "gap"].includes(summary?.worst);

export function drawCalendar(element, summaries, current, edits, go) {
  const cells = [];
  for (const month of new Set(Object.keys(summaries).map(date => date.slice(0, 7)))) {
    const first = Date.parse(`${month}-01`);
    cells.push(make("h3", {}, inUtc(first, { month: "long", year: "numeric" })));
    cells.push(...[..."MTWTFSS"].map(letter => make("span", { ariaHidden: "true" }, letter)));
    for (let time = first; iso(time).startsWith(month); time += DAY) {
      const date = iso(time).slice(0, 10), number = String(Number(date.slice(8)));
      const cell = date in summaries ? tile(date, number, summaries[date], go) : make("span", {}, number);
      if (time === first) cell.style.gridColumn = (new Date(time).getUTCDay() + 6) % 7 + 1;
      if (date === current) cell.ariaCurrent = "date";
      cell.toggleAttribute("data-edited", edits.some(e => Date.parse(e.start) < time + DAY && Date.parse(e.end) > time));
      cells.push(cell);
    }
  }
  const focused = element.contains(document.activeElement), before = element.dataset.current;
  element.replaceChildren(...cells);
  element.dataset.current = current;
  const shown = element.querySelector("[aria-current]");
  if (focused) shown?.focus({ preventScroll: true });
  const offset = shown && shown.offsetTop - element.scrollTop;
  if (shown && before !== current && (offset < 0 || offset > element.clientHeight - shown.offsetHeight)) {
    element.scrollTop = shown.offsetTop - element.clientHeight / 2;
  }
}

function tile(date, number, summary, go) {
  const found = Object.entries(summary.hours).map(([concern, hours]) => `${concern} ${hours} h`).join(", ");
  const title = `${date}: ${summary.worst === "missing" ? "no result file" : found || "nothing to look at"}`;
  const button = make("button", { className: summary.worst, title, ariaLabel: title, onclick: () => go(date) }, number);
  const stops = summary.by_hour.map((concern, hour) => `var(--${concern}) ${hour / .24}% ${(hour + 1) / .24}%`);
  button.style.setProperty("--hours", stops.length ? `linear-gradient(90deg, ${stops})` : "none");
  return button;
}
