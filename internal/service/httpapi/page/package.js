import { get } from "./api.js";
import { badge, card, count, el, facts, muted, none, number, size, table, text, when } from "./dom.js";
import { baseName, browser, downloadButton, isPicture, picture } from "./files.js";
import { damageCard, healthBadge, lastChecks } from "./health.js";

const maxPictures = 12;

function commands(runs) {
  const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return runs.map((run) => card("Recorded run", el("pre", {}, (run.argv ?? []).map(text).map(quoted).join(" ")), facts([
    ["Folder", text(run.dir)],
    ["Ended", `${run.exit.signal ? `by signal ${run.exit.signal}` : `with status ${run.exit.code}`}, after ${run.seconds.toFixed(1)} s`],
    ["Host", [run.host.hostname, run.host.os, run.host.kernel].filter(Boolean).join(" · ")],
    ["Processor", run.host.cpu],
  ])));
}

function outputs(base, files) {
  const pictures = files.filter(isPicture).slice(0, maxPictures);
  return files.length > 0 && card("Outputs",
    el("div", { class: "gallery" }, pictures.map((entry) => el("figure", {}, picture(base, entry), el("figcaption", {}, baseName(entry))))),
    table(["File", "Size#", "#"], files.map((entry) => [text(entry.path).slice("outputs".length), size(entry.size), downloadButton(base, entry)])));
}

function dependencies({ runs = [], inputs }) {
  const software = [...new Map(runs.flatMap((run) => run.software ?? []).map((s) => [`${s.name} ${s.version}`, s])).values()];
  const { stored, metadata_only, external } = inputs.totals;
  const files = (c) => c.files > 0 && `${count(c.files, "file")}, ${size(c.bytes)}`;
  const lost = runs.flatMap((run) => [...(run.peers ?? []).map((peer) => `a connection to ${text(peer.address)}`),
    ...(run.caveats ?? []).map((caveat) => `${text(caveat.path)} ${caveat.detail}`)]);
  return card("Dependencies",
    facts([["Stored", files(stored)], ["Metadata only", files(metadata_only)], ["External", files(external)],
      ["Not preserved", lost.length > 0 && lost.map((words) => el("div", {}, words))]]),
    software.length > 0 && el("div", { class: "short" },
      table(["Software", "Version", "Files#"], software.sort((a, b) => b.files - a.files).map((s) => [s.name, s.version, number(s.files)]))));
}

const verdicts = (history) => card("Rechecks", history.length === 0 ? none("It has not been run again yet.") : el("div", { class: "short" },
  table(["When", "Verdict", "Host"], history.map((v) => [when(v.time), [badge(v.verdict), el("div", { class: "muted" }, v.detail)], [v.host, el("div", { class: "muted" }, v.kernel)]]))));

export async function packageView(name) {
  const checks = lastChecks();
  const detail = await get(`data/packages/${name}`);
  const { summary, package: pkg, versions } = detail;
  const base = `data/packages/${summary.name}`;
  const runs = pkg.runs ?? [];
  const version = (other) => [other === summary.name ? el("b", {}, other.split("@")[1]) : el("a", { href: `#/packages/${other}` }, other.split("@")[1]), " "];
  return el("div", { class: "stack" },
    el("div", {}, el("h1", {}, summary.name, " ", healthBadge(checks, summary.name), " ", summary.verdict && badge(summary.verdict)), el("p", { class: "lead" }, text(pkg.description))),
    damageCard(checks, summary.name),
    el("div", { class: "columns" },
      el("div", { class: "stack" }, outputs(base, detail.outputs), commands(runs), card("Files", browser(base))),
      el("div", { class: "stack" },
        card("About", facts([["Named", when(summary.created)], ["Id", el("code", { title: summary.id }, summary.id.slice(0, 16))], ["Versions", versions.map(version)],
          ...Object.entries({ ...summary.fields, owner: summary.owner })]),
        detail.conflicts > 0 && el("p", {}, muted("The metadata was changed at two sites at once. ", el("code", {}, "reprise meta edit"), " merges them."))),
        dependencies(pkg), runs.length > 0 && verdicts(detail.rechecks))));
}
