import { get } from "./api.js";
import { badge, card, count, el, muted, none, packageLink, size, table, when } from "./dom.js";
import { healthBadge, lastChecks } from "./health.js";

export async function search(query) {
  const checks = lastChecks();
  const { total, packages, next } = await get(`data/packages?${query}`);
  const submit = (event) => {
    event.preventDefault();
    location.hash = `#/packages?${new URLSearchParams([...new FormData(event.target)].filter(([, value]) => value))}`;
  };
  const field = (name, label, type) => el("label", {}, label, el("input", { name, type, value: query.get(name) ?? "" }));
  const rows = packages.map((p) => [
    [packageLink(p.name), " ", !p.damage && healthBadge(checks, p.name), el("div", { class: "muted" }, p.damage ?? p.fields.title ?? p.description),
      p.found_in && el("div", { class: "muted" }, `Found in its ${p.found_in.join(" and ")}`)],
    p.owner, when(p.created), size(p.size.bytes), p.damage ? badge("damaged") : p.verdict ? badge(p.verdict) : muted(p.runs > 0 ? "not yet" : "no command"),
  ]);
  query.set("after", next);
  return el("div", { class: "stack" },
    el("form", { class: "card", onsubmit: submit }, field("q", "Words, file names or software", "search"), field("owner", "Owner", "text"), field("since", "Since", "date"),
      field("until", "Before", "date"), el("button", { class: "primary" }, "Search")),
    card(count(total, "version"), rows.length > 0 ? table(["Name", "Owner", "Named", "Size#", "Last recheck"], rows) : none("Nothing matches."),
      next && el("p", {}, el("a", { href: `#/packages?${query}` }, "Next page"))));
}
