// Renders a few pages as a start would, while the build can still tell whether that is right: that it
// works with this Next.js, and which of the build's secrets a page cannot do without.
"use strict";

const { deserialize } = require("node:v8");
const { distance } = require("../../../server/build/distance.cjs");
const { replay } = require("../server/prepare.cjs");

/** @import { Rehearsal } from "../replay/main.cjs" */
/** @import { RecordedPages } from "../replay/types.js" */
/** @import { Build, Env } from "../server/types.js" */

/** Each of these costs a process. Beyond them, a page that needs one secret needs all that it reads. */
const MOST_TRIED_ALONE = 8;

/**
 * Sets `needs` in the routes that have any.
 * @param {Build} build
 * @param {RecordedPages} pages
 * @param {Map<string, Set<string>>} reach
 * @param {Env} env The build's.
 * @returns {Map<string, string>} The routes that failed, with the cause. Throws if all must fail.
 */
function rehearse(build, { routes }, reach, env) {
  /** @type {(ids: string[], absent: string[]) => Rehearsal} */
  const render = (ids, absent) => {
    const without = Object.fromEntries(absent.map((name) => [name, undefined]));
    return ids.length > 0
      ? deserialize(replay({ build, rehearse: ids }, { ...env, ...without }))
      : {};
  };
  const { seen } = build.settings;
  const secrets = Object.keys(seen).filter((it) => reach.has(it) && seen[it].isStandIn);
  /** @param {string} id */
  const secretsOf = (id) => secrets.filter((name) => reach.get(name)?.has(id));
  /** One route of each kind will do for the others. */
  const kinds = Object.entries(routes).map(([id, { isApp, listing }]) => {
    const kind = secretsOf(id).length > 0 ? id : [isApp, id.endsWith("/route"), !listing].join();
    return /** @type {const} */ ([kind, id]);
  });
  const tried = [...new Map(kinds).values()];
  const usual = render(tried, []);
  /** @type {(found: Rehearsal, id: string) => number} */
  const change = (found, id) => {
    const [a, b] = [usual[id], found[id]];
    return "text" in a && "text" in b ? distance(a.text, b.text) : Infinity;
  };

  const working = tried.filter((id) => "text" in usual[id] && secretsOf(id).length > 0);
  const without = render(working, secrets);
  const differing = working.filter((id) => change(without, id) > 0);
  // A page may have random parts.
  const again = render(differing, []);
  /** @type {(found: Rehearsal, id: string) => boolean} */
  const differs = (found, id) => change(found, id) > 2 * Math.min(change(again, id), 1e6);
  const needy = differing.filter((id) => differs(without, id));
  const suspects = [...new Set(needy.flatMap(secretsOf))];
  for (const name of suspects.length > 1 && suspects.length <= MOST_TRIED_ALONE ? suspects : []) {
    const ids = needy.filter((id) => secretsOf(id).includes(name));
    const alone = render(ids, [name]);
    for (const id of ids.filter((it) => differs(alone, it))) (routes[id].needs ??= []).push(name);
  }
  for (const id of needy) routes[id].needs ??= secretsOf(id);

  const failures = Object.entries(usual).flatMap(([id, it]) =>
    "failure" in it ? [/** @type {const} */ ([id, it.failure])] : [],
  );
  return new Map(failures);
}

module.exports = { rehearse };
