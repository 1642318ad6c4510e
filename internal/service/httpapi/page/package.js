import { get, session } from "./api.js";
import { badge, card, count, el, facts, muted, none, number, reporting, size, table, text, when } from "./dom.js";
import { copies, formats, metadataForm } from "./curate.js";
import { baseName, browser, downloadButton, isPicture, picture } from "./files.js";
import { damageCard, healthBadge, lastChecks } from "./health.js";
import { citation, graph, recordedRuns, takeAway } from "./review.js";

const maxPictures = 12;

function outputs(base, files) {
  const pictures = files.filter(isPicture).slice(0, maxPictures);
  return files.length > 0 && card("Outputs",
    el("div", { class: "gallery" }, pictures.map((entry) => el("figure", {}, picture(base, entry), el("figcaption", {}, baseName(entry))))),
    table(["File", "Size#", "#"], files.map((entry) => [text(entry.path).slice("outputs".length), size(entry.size), downloadButton(base, entry)])));
}

function dependencies({ runs = [], inputs }) {
  const software = [...new Map(runs.flatMap((run) => run.software ?? []).map((s) => [`${s.name} ${s.version}`, s])).values()];
  const { stored, metadata_only, external, trimmed } = inputs.totals;
  const files = (c) => c.files > 0 && `${count(c.files, "file")}, ${size(c.bytes)}`;
  const lost = runs.flatMap((run) => [...(run.peers ?? []).map((peer) => `a connection to ${text(peer.address)}`),
    ...(run.caveats ?? []).map((caveat) => `${text(caveat.path)} ${caveat.detail}`)]);
  return card("Dependencies",
    facts([["Stored", files(stored)], ["Metadata only", files(metadata_only)], ["External", files(external)],
      ["Trimmed", trimmed?.files > 0 && `${files(trimmed)} left out`],
      ["Not preserved", lost.length > 0 && lost.map((words) => el("div", {}, words))]]),
    software.length > 0 && el("div", { class: "short" },
      table(["Software", "Version", "Files#"], software.sort((a, b) => b.files - a.files).map((s) => [s.name, s.version, number(s.files)]))));
}

const verdicts = (history) => card("Rechecks", history.length === 0 ? none("It has not been run again yet.") : el("div", { class: "short" },
  table(["When", "Verdict", "Host"], history.map((v) => [when(v.time), [badge(v.verdict), el("div", { class: "muted" }, v.detail)], [v.host, el("div", { class: "muted" }, v.kernel)]]))));

function about(detail, refresh) {
  const { summary, versions } = detail;
  const version = (other) => [other === summary.name ? el("b", {}, other.split("@")[1]) : el("a", { href: `#/packages/${other}` }, other.split("@")[1]), " "];
  const inCitation = ["title", "creators", "creator", "authors", "author", "licence", "license", "doi"];
  const others = Object.entries({ ...summary.fields, owner: summary.owner }).filter(([key]) => !inCitation.includes(key));
  const edit = reporting(async () => box.replaceChildren(await metadataForm(summary.name, () => refresh(0))));
  const box = el("div", {},
    facts([...citation(detail.citation), ["Named", when(summary.created)], ["Id", el("code", {}, summary.id)], ["Versions", versions.map(version)], ...others]),
    detail.conflicts > 0 && el("p", {}, muted("The metadata was changed at two sites at once. Editing it shows both, and merges them.")),
    session.mayWrite && el("p", {}, el("button", { onclick: edit }, "Edit")));
  return card("About", box);
}

export async function packageView(name, refresh) {
  const checks = lastChecks();
  const detail = await get(`data/packages/${name}`);
  const { summary, package: pkg } = detail;
  const base = `data/packages/${summary.name}`;
  const runs = pkg.runs ?? [];
  return el("div", { class: "stack" },
    el("div", {}, el("h1", {}, summary.name, " ", healthBadge(checks, summary.name), " ", summary.verdict && badge(summary.verdict)), el("p", { class: "lead" }, text(pkg.description))),
    damageCard(checks, summary.name),
    el("div", { class: "columns" },
      el("div", { class: "stack" }, outputs(base, detail.outputs), recordedRuns(base, runs), graph(base, pkg), card("Files", browser(base, detail.home)), dependencies(pkg)),
      el("div", { class: "stack" },
        about(detail, refresh), takeAway(base, summary.name, runs), copies(base),
        runs.length > 0 && verdicts(detail.rechecks), formats(base, summary.size.files))));
}
