// Finds the stale pages: those that read a variable whose value differs from the build's. For a
// static site, the binary runs the same test first, so that it needs Node only if a page is stale.
"use strict";

const { hasPrefix } = require("../../core/public.cjs");
const { digest } = require("../../core/values.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Seen } from "../replay/types.js" */

/**
 * @typedef {object} Prerendered
 * @property {string[]} files The prerendered files, inside the build.
 * @property {Record<string, { pages: string[], digest: string | null, withheld: boolean }>} vars
 *   For each variable: the pages that read it, a hash of the build's value, and whether that value
 *   is private. A private variable that a start lacks counts as unchanged.
 * @property {string[]} anyPublic The pages that list the variables, and so read any public one.
 * @property {string[]} [configUses] Those of `vars` for which a start runs the app's config again.
 */

/** A pseudo-path. It is among the stale pages if the app's config must run again. */
const CONFIG = "(the config)";

/**
 * The `vars` of a manifest's `prerendered`.
 * @param {Map<string, Iterable<string>>} reach The paths of the pages, by variable.
 * @param {Record<string, Seen>} seen
 * @returns {Prerendered["vars"]}
 */
function reachTable(reach, seen) {
  const entries = [...reach.keys()].sort().map((name) => {
    const { digest = null, instead } = seen[name] ?? {};
    const pages = [...(reach.get(name) ?? [])].sort();
    return [name, { pages, digest, withheld: instead !== undefined }];
  });
  return Object.fromEntries(entries);
}

/**
 * @param {{ prerendered?: Prerendered, prefixes: string[] }} manifest
 * @param {Env} env
 * @returns {Map<string, string[]>} The paths to render again, each with the changed variables that
 *   it reads.
 */
function stalePages({ prerendered, prefixes }, env) {
  const { vars = {}, anyPublic = [], configUses = [] } = prerendered ?? {};
  const listed = { pages: anyPublic, digest: null, withheld: false };
  const added = Object.keys(env).filter((it) => hasPrefix(it, prefixes));
  const stale = new Map();
  for (const name of new Set([...Object.keys(vars), ...added])) {
    const built = vars[name] ?? listed;
    if ((built.withheld && env[name] === undefined) || digest(env[name]) === built.digest) continue;
    const pages = configUses.includes(name) ? [CONFIG, ...built.pages] : built.pages;
    for (const page of pages) stale.set(page, [...(stale.get(page) ?? []), name]);
  }
  return stale;
}

module.exports = { CONFIG, reachTable, stalePages };
