// Which prerendered pages a start's values reach. For a site, the binary asks the same first.
"use strict";

const { hasPrefix } = require("../../core/public.cjs");
const { digest } = require("../../core/values.cjs");

/** @import { Env } from "../../core/values.cjs" */

/**
 * @typedef {object} Prerendered
 * @property {string[]} files
 * @property {Record<string, { pages: string[], digest: string | null, withheld: boolean }>} vars
 * @property {string[]} anyPublic
 */

/**
 * @param {{ prerendered?: Prerendered, prefixes: string[] }} manifest
 * @param {Env} env
 * @returns {Map<string, string[]>} The paths to render again, with the variables that reach them.
 */
function stalePages({ prerendered, prefixes }, env) {
  const { vars = {}, anyPublic = [] } = prerendered ?? {};
  const listed = { pages: anyPublic, digest: null, withheld: false };
  const added = Object.keys(env).filter((it) => hasPrefix(it, prefixes));
  const stale = new Map();
  for (const name of new Set([...Object.keys(vars), ...added])) {
    const built = vars[name] ?? listed;
    if ((built.withheld && env[name] === undefined) || digest(env[name]) === built.digest) continue;
    for (const page of built.pages) stale.set(page, [...(stale.get(page) ?? []), name]);
  }
  return stale;
}

module.exports = { stalePages };
