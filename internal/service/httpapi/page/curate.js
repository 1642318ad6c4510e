// What a curator wants of a package: its copies, its file formats, and to edit its metadata.

import { call, get } from "./api.js";
import { badge, card, count, el, muted, none, number, reporting, size, table, when } from "./dom.js";

// Identifying reads every file, so a larger package waits to be asked.
const maxUnasked = 5000;

function filled(box, promise, build) {
  box.replaceChildren(none("Looking…"));
  promise.then((value) => box.replaceChildren(...[build(value)].flat().filter(Boolean)), (error) => box.replaceChildren(none(error.message)));
  return box;
}

export const copies = (base) => card("Copies", filled(el("div"), get(`${base}/copies`), ({ checks, pulled_by }) =>
  table(["Site", "State", "Oldest check"], [
    ...checks.map((c) => [c.site, badge(c.state), when(c.checked)]),
    ...pulled_by.map((p) => [p.site, badge(p.state), [muted("reported "), when(p.checked)]]),
  ])));

export function formats(base, files) {
  const box = el("div", { class: "short" });
  const show = () => filled(box, get(`${base}/formats`), (found) => [
    found.unreadable > 0 && none(`${count(found.unreadable, "file")} could not be read.`),
    table(["Format", "Files#", "Size#"], found.formats.map((f) =>
      [[f.name, f.version && !f.name.includes(f.version) && ` ${f.version}`, " ", muted(f.puid)], number(f.files), size(f.bytes)]))]);
  if (files > maxUnasked) box.append(el("button", { onclick: show }, `Identify ${count(files, "file")}`));
  else show();
  return card("File formats", box);
}

// The keys of a citation, and the others that the service reads for each.
const cited = { title: [], creators: ["creator", "authors", "author"], licence: ["license"], doi: [] };

// metadataForm edits the revision that it has read, so that it overwrites nobody's change.
export async function metadataForm(name, done) {
  const { revision, fields, conflicts } = await get(`meta/${name}`);
  const row = (key, value = "") => el("div", { class: "field" },
    el("input", { value: key, "aria-label": "Key", placeholder: "key" }),
    el("textarea", { name: key, rows: value.split("\n").length, "aria-label": `Value of ${key || "the new key"}` }, value));
  const lacking = Object.keys(cited).filter((key) => ![key, ...cited[key]].some((other) => other in fields));
  const rows = el("div", {}, lacking.map((key) => row(key)), Object.entries(fields).map(([key, value]) => row(key, value)));
  const problem = el("p", { class: "problem", role: "alert" });
  const submit = (event) => {
    event.preventDefault();
    const pairs = [...rows.children].map(({ children: [key, value] }) => [key.value.trim(), value.value.trim()]).filter(([, value]) => value);
    // Not through an object, which would hide a key that is given twice.
    const body = `{${pairs.map((pair) => pair.map((part) => JSON.stringify(part)).join(":")).join(",")}}`;
    call(`meta/${name}`, "PUT", { body, headers: { "If-Match": `"${revision}"` } }).then(done, (error) => (problem.textContent = error.message));
  };
  return el("form", { class: "editor", onsubmit: submit },
    conflicts.map((rival) => [el("p", {}, `At the same time, ${rival.author} saved this at another site. Saving replaces it.`),
      el("pre", {}, Object.entries(rival.fields).map((pair) => pair.join(": ")).join("\n"))]),
    rows, problem,
    el("div", { class: "buttons" }, el("button", { class: "primary" }, "Save"),
      el("button", { type: "button", onclick: () => rows.append(row("")) }, "Add a field"),
      el("button", { type: "button", onclick: reporting(async () => done()) }, "Cancel")),
    el("p", {}, muted("An empty value removes its field. Part creators with semicolons.")));
}
