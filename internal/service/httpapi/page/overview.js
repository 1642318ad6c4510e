import { call, get, session } from "./api.js";
import { checksChart, meter } from "./charts.js";
import { badge, card, count, el, muted, none, number, packageLink, problemTable, reporting, size, table, tone, when, withCode } from "./dom.js";

const healthWords = { ok: "Healthy", "checks due": "Checks due", "at risk": "At risk", damaged: "Damaged" };

const tile = (label, value, note, kind = "") => el("section", { class: `card tile ${kind}` }, el("h2", {}, label), el("strong", {}, value), muted(note));

function tiles({ health, problems, unlisted, damaged, oldest_check, copies, classes, versions, objects, space, rechecks }) {
  const wanted = Math.max(1, ...classes.filter((c) => c.versions > 0).map((c) => c.copies_wanted));
  const rechecked = rechecks.reproduced + rechecks.failing.length;
  return el("div", { class: "tiles" },
    tile("Health", healthWords[health], problems.length > 0 ? count(problems.length + (unlisted?.problems ?? 0), "problem") : ["oldest check ", when(oldest_check, true)], tone(health)),
    damaged.length > 0
      ? tile("Versions hit", `${number(damaged.length)}${unlisted ? " or more" : ""} of ${number(Math.max(versions, damaged.length))}`,
        `${number(damaged.filter((d) => d.no_copy).length)} with no good copy`, "bad")
      : tile("Fewest copies", number(copies), `of any version; ${wanted} wanted`),
    tile("Holds", count(versions, "version"), `${count(objects.files, "object")}, ${size(objects.bytes)}`),
    tile("Deduplication saves", size(space.files - space.unique), `${Math.round(100 - (100 * space.unique) / space.files) || 0}% of ${size(space.files)}`),
    tile("Still reproduce", rechecked ? `${rechecks.reproduced} of ${rechecked}` : "–", ["last recheck ", when(rechecks.last?.time, true)]));
}

function attention({ problems, advice, rechecks }) {
  const failing = rechecks.failing.map((v) => [badge(v.verdict), packageLink(v.name), v.detail]);
  const anyRows = problems.length + failing.length > 0;
  return (anyRows || advice.length > 0) &&
    card("Needs attention", anyRows && problemTable(problems, failing), advice.map((words) => el("p", {}, withCode(words))));
}

function sites({ sites, peers, versions }) {
  const kept = sites.map((s) => {
    const parts = [[s.ok, "good", "ok"], [s.corrupt + s.missing, "bad", "damaged"], [s.unreachable, "warn", "unreachable"], [s.cold, "soft", "cold"], [s.unchecked, "plain", "unchecked"]];
    const words = parts.filter(([n]) => n > 0).map(([n, , state]) => `${number(n)} ${state}`).join(", ");
    return [[el("b", {}, s.name), el("div", { class: "muted" }, s.url)], number(s.versions),
      [meter(parts, parts.reduce((sum, [n]) => sum + n, 0)), muted(words)], when(s.oldest_check)];
  });
  const pulling = peers.map((p) => [[el("b", {}, p.name), el("div", { class: "muted" }, "pulls from this archive")], number(p.versions),
    [meter([[p.versions, "good"], [p.differs.length, "bad"]], versions), muted(p.differs.length > 0 ? `${p.differs.length} with other checksums` : "checksums confirmed")],
    when(p.reported)]);
  return card("Copies by site", table(["Site", "Versions#", "Objects", "Oldest check"], [...kept, ...pulling]));
}

function spaceCard({ files, unique, stored }) {
  const row = (label, bytes, kind) => el("div", { class: "measure" }, el("span", {}, label), el("b", {}, size(bytes)), meter([[bytes, kind]], Math.max(files, stored)));
  return card("Space", row("As separate files", files, "plain"), row("Deduplicated", unique, "soft"), row("Compressed, on disk", stored, "accent"));
}

function work(jobs, refresh) {
  const button = (label, path, busy) => session.isAdmin &&
    el("button", { disabled: busy && "", onclick: reporting(async () => { await call(`control/${path}`, "POST"); refresh(0); }) }, label);
  const state = (job) => {
    if (job.running) return `under way${job.bytes > 0 ? `, ${size(job.bytes)}` : ""}`;
    return job.finished ? [when(job.finished), " · ", job.error ?? job.summary] : "not since the service started";
  };
  const row = (name, words, action) => el("div", { class: "job" }, el("div", {}, el("b", {}, name), el("div", { class: "muted" }, words)), action);
  return card("Work",
    row("Background scrub", jobs.paused ? "paused" : "on", jobs.paused ? button("Resume", "resume") : button("Pause", "pause")),
    row("Full scrub", state(jobs.scrub), button("Scrub", "scrub?all=true", jobs.scrub.running)),
    row("Sync", state(jobs.sync), button("Sync", "sync", jobs.sync.running)),
    row("Recheck", state(jobs.recheck), button("Recheck", "recheck", jobs.recheck.running)));
}

export async function overview(refresh) {
  const jobs = await get("control/jobs"); // first, so that the status is no older
  const [status, days, events] = await Promise.all(["status", "history", "events?limit=8"].map((path) => get(`control/${path}`)));
  refresh(jobs.scrub.running || jobs.sync.running || jobs.recheck.running ? 1000 : 30000);
  const shortened = (words) => words.replace(/([0-9a-f]{10})[0-9a-f]{52}\.zst/g, "$1…");
  return el("div", { class: "stack" }, tiles(status), attention(status),
    el("div", { class: "columns" }, card("Checks over time", checksChart(days)), spaceCard(status.space), sites(status), work(jobs, refresh)),
    card("Recent events", events.length > 0 ? table(["When", "Kind", "Event"], events.map((e) => [when(e.time), badge(e.kind), shortened(e.text)])) : none("Nothing has happened yet.")));
}
