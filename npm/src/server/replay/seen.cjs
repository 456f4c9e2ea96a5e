// Decides what the record stores about each variable that the config or a page can read: a hash, to
// notice another value, and for a private variable a value to use if a start lacks it.
"use strict";

const { escapeRegExp } = require("../../core/text.cjs");
const { digest } = require("../../core/values.cjs");
const { isCredentialVariable } = require("./credentials.cjs");
const { dummyFor } = require("./secrets.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Seen } from "./types.js" */

/**
 * Values that are stored as they are. There are so few that their hashes would reveal them anyway.
 * A credential still gets a dummy, even if it has such a value.
 */
const COMMON_VALUE =
  /^(|true|false|on|off|yes|no|\d{1,3}|production|staging|development|preview|test)$/i;

/**
 * @param {object} build
 * @param {Env} build.env What the app saw.
 * @param {(name: string) => boolean} build.isWithheld Whether the build keeps no default for it.
 * @param {(patterns: RegExp[]) => boolean[]} build.areInCode For each pattern, whether the app's
 *   compiled code matches it.
 * @param {() => Iterable<string>} build.pages The text of each prerendered page.
 * @param {Iterable<string>} names
 * @returns {Record<string, Seen>}
 */
function seenOf({ env, isWithheld, areInCode, pages }, names) {
  /** @type {Record<string, Seen>} */
  const seen = {};
  /** @type {[name: string, value: string][]} */
  const unsure = [];
  for (const name of [...names].sort()) {
    const value = env[name];
    if (value === undefined) continue;
    seen[name] = { digest: digest(value) };
    if (!isWithheld(name)) continue;
    const isSecret = isCredentialVariable(name, value) || /:\/\/[^/]*@/.test(value);
    const isDummy = isSecret || !COMMON_VALUE.test(value);
    Object.assign(seen[name], {
      isStandIn: isDummy,
      instead: isDummy ? dummyFor(name, value) : value,
    });
    if (isDummy && !isSecret && value.length > 2) unsure.push([name, value]);
  }

  // A value that the code compares with, or that a page shows, is in the build already.
  const quoted = unsure.map(([, value]) => new RegExp(`["'\`]${escapeRegExp(value)}["'\`]`));
  const having = areInCode(quoted);
  const shown = new Set(unsure.filter((_, it) => having[it]));
  for (const text of unsure.length > 0 ? pages() : []) {
    for (const it of unsure) if (text.includes(it[1])) shown.add(it);
  }
  for (const [name, value] of shown)
    Object.assign(seen[name], { isStandIn: false, instead: value });
  return seen;
}

module.exports = { seenOf };
