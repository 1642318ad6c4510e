// Builds elements. Text only ever becomes text nodes, so nothing from an archive can be markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== false && child !== undefined && child !== null));
  return node;
}

export const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const card = (title, ...children) => el("section", { class: "card" }, el("h2", {}, title), children);
export const muted = (...children) => el("span", { class: "muted" }, children);
export const none = (words) => el("p", { class: "muted" }, words);

// A heading that ends in # stands over numbers.
export function table(headings, rows) {
  const kind = (i) => ({ class: headings[i].endsWith("#") && "number" });
  return el("div", { class: "scroll" }, el("table", {},
    el("thead", {}, el("tr", {}, headings.map((heading, i) => el("th", kind(i), heading.replace("#", ""))))),
    el("tbody", {}, rows.map((row) => el("tr", {}, row.map((cell, i) => el("td", kind(i), cell)))))));
}

export const facts = (pairs) => el("dl", {}, pairs.filter(([, value]) => value).map(([key, value]) => [el("dt", {}, key), el("dd", {}, value)]));

const tones = {
  good: ["ok", "reproduced", "repair"],
  warn: ["checks due", "at risk", "replica damaged", "health unknown", "cold", "unreachable", "out of time", "out of memory", "recheck"],
  bad: ["damaged", "damage", "corrupt", "missing", "differs", "could not run", "tampering"],
};
export const tone = (state) => Object.keys(tones).find((name) => tones[name].includes(state)) ?? "plain";
export const badge = (state) => el("span", { class: `badge ${tone(state)}` }, state);

// text reads a string of any bytes, as the API sends it.
export const text = (value) => (value?.base64 === undefined ? value ?? "" : new TextDecoder().decode(Uint8Array.from(atob(value.base64), (c) => c.charCodeAt(0))));

export const number = (n) => n.toLocaleString("en");
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 5);
  const value = bytes / 1024 ** power;
  return `${value.toFixed(power > 0 && value < 10 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

export function when(time, dateOnly = false) {
  if (!time) return muted("never");
  const local = new Date(new Date(time) - new Date(time).getTimezoneOffset() * 60000);
  return el("time", { datetime: time }, local.toISOString().slice(0, dateOnly ? 10 : 16).replace("T", " "));
}

export const packageLink = (name) => el("a", { href: `#/packages/${name}` }, name);

export const withCode = (words = "") => words.split("`").map((part, i) => (i % 2 ? el("code", {}, part) : part));

// problemTable lists what is wrong with files, and then any further rows.
export const problemTable = (problems, more = []) => table(["State", "Package", "What happened"], [
  ...problems.slice(0, 50).map((p) => [badge(p.state), p.uses.map((use) => el("div", {}, packageLink(use.package), " ", use.path)),
    [`At ${p.site}: ${p.detail ?? p.file} `, el("div", {}, muted(withCode(p.next)))]]),
  ...more]);

export function notice(message) {
  Object.assign(document.getElementById("notice"), { textContent: message, hidden: !message });
}

// reporting makes a handler that shows its failure.
export const reporting = (handler) => (event) => handler(event).catch((error) => notice(error.message));
