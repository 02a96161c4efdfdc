export const HOUR = 3600e3, DAY = 24 * HOUR;

/** An element. Strings among the children become text, never markup. */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** The server's answer; with a body, to a change. An error carries the server's own words. */
export async function ask(path, body) {
  const change = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, change).catch(() => {
    throw new Error("rsmh review does not answer. If it has ended, start it again; the edits are kept.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export const iso = time => new Date(time).toISOString();
export const clock = time => iso(time).slice(11, 16);
export const inUtc = (time, format) => new Date(time).toLocaleDateString("en-GB", { ...format, timeZone: "UTC" });
export const words = name => name.replaceAll("_", " ").replaceAll("+", ", ");
export const colourOf = concern => getComputedStyle(document.body).getPropertyValue(`--${concern}`).trim();
