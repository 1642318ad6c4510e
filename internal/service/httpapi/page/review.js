// What a reviewer wants of a package: how it is cited, what it printed, and how to run it again.

import { call } from "./api.js";
import { card, el, facts, muted, none, reporting, size, text } from "./dom.js";
import { pictureAt, save } from "./files.js";

const maxPrinted = 64 << 10;

// The service makes these links, and only of addresses that are http or https.
const outward = (label, href) => (href ? el("a", { href, rel: "noopener noreferrer", target: "_blank" }, label) : label);

export const citation = (c) => [
  ["Title", c.title], ["Creators", c.creators?.join("; ")],
  ["Licence", c.licence && outward(c.licence, c.licence_link)], ["DOI", c.doi && outward(c.doi, c.doi_link)],
];

const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

// An image has a command that nobody has seen run.
export const wasRun = (run) => run.argv?.length > 0 && run.host.kernel !== "";

function printed(base, run, number, fd, label) {
  const stream = run.streams?.find((s) => s.fd === fd);
  if (stream?.withheld) return none(`Its ${label} was left out, since it may have held a secret.`);
  if (stream?.path) return none(`Its ${label} went to ${text(stream.path)}.`);
  if (!stream?.content?.sha256 || stream.content.size === 0) return false;
  const address = `${base}/stream?run=${number}&fd=${fd}`;
  const box = el("pre", { class: "printed" });
  const cut = stream.content.size > maxPrinted;
  call(address, "GET", { headers: cut ? { Range: `bytes=-${maxPrinted}` } : {} }).then((response) => response.text()).then(
    (words) => (box.textContent = words.replace(/\x1b\[[\d;?]*[A-Za-z]/g, "")), // colours, which only a terminal reads
    (error) => box.replaceWith(none(error.message)));
  return [el("div", { class: "job" }, muted(`Its ${label}`, cut && `: the last ${size(maxPrinted)} of ${size(stream.content.size)}`),
    cut && el("button", { onclick: reporting(() => save(address, `${label}.txt`)) }, "Download")), box];
}

export const recordedRuns = (base, runs) => runs.map((run, i) => card(wasRun(run) ? "Recorded run" : "Command",
  run.argv?.length > 0 ? el("pre", {}, run.argv.map(text).map(quoted).join(" ")) : none("It has none of its own."),
  facts([
    ["Folder", text(run.dir)],
    ["Ended", wasRun(run) && `${run.exit.signal ? `by signal ${run.exit.signal}` : `with status ${run.exit.code}`}, after ${run.seconds.toFixed(1)} s`],
    ["Host", wasRun(run) && [run.host.hostname, run.host.os, run.host.kernel].filter(Boolean).join(" · ")],
    ["Processor", run.host.cpu],
  ]),
  printed(base, run, i + 1, 1, "standard output"), printed(base, run, i + 1, 2, "standard error")));

export const graph = (base, { parts = [] }) => parts.some((part) => part.role === "provenance") && card("How the results came about",
  el("div", { class: "graph" }, pictureAt(`${base}/graph`, "svg+xml", "The commands, and the files that went between them")),
  el("p", {}, el("button", { onclick: reporting(() => save(`${base}/graph`, "graph.svg")) }, "Download as SVG")));

export function takeAway(base, name, runs) {
  const stem = name.split("/")[1].replace("@", "-");
  const button = (label, format, ending, kind = false) => el("button", { class: kind, onclick: reporting(async ({ target }) => {
    target.disabled = true;
    await save(`${base}/export?format=${format}`, stem + ending).finally(() => (target.disabled = false));
  }) }, label);
  const runnable = runs.some((run) => run.argv?.length > 0);
  const check = runs.some(wasRun) ? " --check" : "";
  return card(runnable ? "Download, and run it again" : "Download",
    el("div", { class: "buttons" }, button("Bundle", "bundle", ".run", "primary"), button("Bag", "bagit", ".zip"),
      button("RO-Crate", "rocrate", ".crate.zip"), button("SBOM", "sbom", ".cdx.json")),
    el("p", {}, muted("The bundle needs Linux, and nothing installed:")),
    el("pre", {}, `chmod +x ${stem}.run\n./${stem}.run${runnable ? check : " extract files"}`),
    el("p", {}, muted("With reprise, from the bag:")),
    el("pre", {}, `reprise import ${stem}.zip\nreprise ${runnable ? "run" : "extract"} ${name.split("@")[0]}${runnable ? check : " files"}`));
}
