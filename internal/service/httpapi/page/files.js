// Shows the files of a package: as names, as text, as pictures in an img, or as downloads.

import { call, get } from "./api.js";
import { count, el, muted, none, reporting, size, table, text, when } from "./dom.js";

const pictureTypes = new Map(Object.entries({ png: "png", jpg: "jpeg", jpeg: "jpeg", gif: "gif", webp: "webp", svg: "svg+xml" }));
const limits = { picture: 8 << 20, text: 256 << 10, page: 200 };

export const baseName = (entry) => text(entry.path).split("/").pop();
const pictureType = (entry) => pictureTypes.get(baseName(entry).split(".").pop().toLowerCase());
export const isPicture = (entry) => entry.storage === "stored" && entry.size <= limits.picture && pictureType(entry) !== undefined;
const content = async (base, entry) => (await call(`${base}/content?path=${entry.query}`)).blob();

export function pictureAt(address, type, alt) {
  const image = el("img", { alt });
  const reader = new FileReader();
  reader.onload = () => (image.src = reader.result);
  call(address).then((response) => response.blob()).then(
    (blob) => reader.readAsDataURL(new Blob([blob], { type: `image/${type}` })),
    (error) => image.replaceWith(none(error.message)));
  return image;
}

export const picture = (base, entry) => pictureAt(`${base}/content?path=${entry.query}`, pictureType(entry), baseName(entry));

// save downloads with the token, which a plain link could not send.
export async function save(address, name) {
  const href = URL.createObjectURL(await (await call(address)).blob());
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export const downloadButton = (base, entry) =>
  entry.storage === "stored" && el("button", { onclick: reporting(() => save(`${base}/content?path=${entry.query}`, baseName(entry))) }, "Download");

async function preview(base, entry) {
  if (isPicture(entry)) return picture(base, entry);
  if (entry.storage !== "stored") return none(`This file is ${entry.storage ?? `a ${entry.type}`}.`);
  if (entry.size > limits.text) return none("It is too large to show here.");
  const words = await (await content(base, entry)).text();
  return words.includes("\0") ? none("It is not text.") : el("pre", {}, words);
}

export function browser(base, home) {
  const box = el("div", { class: "browser" });
  const link = (label, query, offset = 0) => el("button", { class: "link", onclick: reporting(() => open(query, offset)) }, label);
  const row = (entry) => [
    [link(baseName(entry) + (entry.type === "dir" ? "/" : ""), entry.query), entry.target && muted(` → ${text(entry.target)}`)],
    entry.type === "file" ? size(entry.size) : "", entry.mtime && when(entry.mtime), muted(entry.storage === "stored" ? "" : entry.storage),
  ];
  async function fileView(entry) {
    const { entries: [sum] } = await get(`${base}/checksums?path=${entry.query}`);
    const checks = sum?.checks.map((c) => [` · ${c.site}: ${c.state} `, c.checked && when(c.checked)]);
    return [el("div", { class: "job" }, muted(size(entry.size), sum && [" · SHA-256 ", el("code", {}, sum.sha256)], checks), downloadButton(base, entry)), await preview(base, entry)];
  }
  async function open(query, offset) {
    const { total, entries } = await get(`${base}/entries?path=${query}&offset=${offset}&limit=${limits.page}`);
    const parts = query ? query.split("%2F") : [];
    const label = (part) => new URLSearchParams(`p=${part}`).get("p");
    const trail = el("p", { class: "trail" }, link("top", ""), parts.map((part, i) => [" / ", link(label(part), parts.slice(0, i + 1).join("%2F"))]));
    if (total === 1 && entries[0].query === query && entries[0].type !== "dir") return box.replaceChildren(trail, ...(await fileView(entries[0])));
    const rest = total - offset - entries.length;
    box.replaceChildren(trail, total > 0 ? table(["Name", "Size#", "Changed", ""], entries.map(row)) : none("The folder is empty."),
      rest > 0 ? link(`${count(rest, "more name")}`, query, offset + limits.page) : "");
  }
  reporting(() => open(home, 0))();
  return box;
}
