// Tells what the last checks found of one version. The status may take a while in a large archive, so no view waits for it.

import { get } from "./api.js";
import { badge, card, el, muted, problemTable } from "./dom.js";

// lastChecks returns the status, or null if it cannot be had.
export const lastChecks = () => get("control/status").catch(() => null);

function later(promise, build) {
  const node = el("span");
  promise.then((value) => node.replaceWith(build(value) || ""));
  return node;
}

const damageOf = (status, name) => status?.damaged.find((d) => d.name === name);

// healthBadge marks a version that is damaged, and never passes off the unknown as healthy.
export const healthBadge = (checks, name) => later(checks, (status) => {
  const damage = damageOf(status, name);
  if (damage) return badge(damage.sites.includes("here") ? "damaged" : "replica damaged");
  return (!status || status.unlisted?.damaged > 0) && badge("health unknown");
});

export const damageCard = (checks, name) => later(checks, (status) => {
  const damage = damageOf(status, name);
  if (!damage) return false;
  const own = (p) => ({ ...p, uses: p.uses.filter((use) => use.package === name) });
  const problems = status.problems.map(own).filter((p) => p.uses.length > 0 || p.detail?.includes(`${name} `));
  return card("Damage",
    el("p", {}, `The last checks found damage to this version at: ${damage.sites.join(", ")}. `, damage.no_copy && el("b", {}, "No site has a good copy of some of it.")),
    problems.length > 0 ? problemTable(problems) : el("p", {}, muted("The overview lists it.")));
});
