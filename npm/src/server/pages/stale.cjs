// Which prerendered pages a start's values reach. For a site, the binary asks the same first.
"use strict";

const { hasPrefix } = require("../../core/public.cjs");
const { digest } = require("../../core/values.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Seen } from "../replay/types.js" */

/**
 * @typedef {object} Prerendered
 * @property {string[]} files
 * @property {Record<string, { pages: string[], digest: string | null, withheld: boolean }>} vars
 * @property {string[]} anyPublic
 * @property {string[]} [configUses] Those of `vars` for which a start runs the app's config again.
 */

/** Stands among the stale pages for the app's config. */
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
 * @returns {Map<string, string[]>} The paths to render again, with the variables that reach them.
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
