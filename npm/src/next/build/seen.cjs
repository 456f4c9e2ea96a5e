// What a build stores of the variables that next.config and the pages can read: enough to notice
// another value, and to go on without a private one that a start lacks.
"use strict";

const { escapeRegExp } = require("../../core/syntax.cjs");
const { standInFor } = require("../replay/secrets.cjs");
const { digest } = require("../server/internals.cjs");
const { builtPages } = require("./record.cjs");

/** @import { Env, Seen } from "../server/types.js" */
/** @import { RouteCode } from "./reach.cjs" */

/** There are too few of these to hide: their digests tell them. */
const SWITCH = /^(|true|false|on|off|yes|no|\d{1,3}|production|staging|development|preview|test)$/i;
const NAMED_SECRET = /SECRET|TOKEN|PASS|KEY|CREDENTIAL|PRIVATE|SALT/i;

/**
 * @param {object} build
 * @param {string} build.dir
 * @param {Env} build.env What the app saw.
 * @param {(name: string) => boolean} build.isWithheld Whether the build keeps no default for it.
 * @param {RouteCode} build.code
 * @param {string} build.configText
 * @param {Iterable<string>} names
 * @returns {Record<string, Seen>}
 */
function seenOf({ dir, env, isWithheld, code, configText }, names) {
  /** @type {Record<string, Seen>} */
  const seen = {};
  /** @type {[name: string, value: string][]} */
  const unsure = [];
  for (const name of [...names].sort()) {
    const value = env[name];
    if (value === undefined) continue;
    seen[name] = { digest: digest(value) };
    if (!isWithheld(name)) continue;
    const isStandIn = !SWITCH.test(value);
    Object.assign(seen[name], { isStandIn, instead: isStandIn ? standInFor(name, value) : value });
    const isSecret = NAMED_SECRET.test(name) || /:\/\/[^/]*@/.test(value);
    if (isStandIn && !isSecret && value.length > 2) unsure.push([name, value]);
  }

  // A value that the code compares with, or that a page shows, is in the build already.
  const quoted = unsure.map(([, value]) => new RegExp(`["'\`]${escapeRegExp(value)}["'\`]`));
  const having = code.having(quoted);
  const shown = new Set(
    unsure.filter((_, it) => having[it].size > 0 || quoted[it].test(configText)),
  );
  for (const text of unsure.length > 0 ? builtPages(dir) : []) {
    for (const it of unsure) if (text.includes(it[1])) shown.add(it);
  }
  for (const [name, value] of shown)
    Object.assign(seen[name], { isStandIn: false, instead: value });
  return seen;
}

module.exports = { seenOf };
