// Removes private values from a message, since an app's error may quote one. The binary applies the
// same rule to what a build's code prints, and both are tested against tests/core/masked.json.
"use strict";

const { isAmbient } = require("../../core/names.cjs");
const { escapeRegExp } = require("../../core/text.cjs");
const { isCredentialVariable, spellingsOf } = require("./credentials.cjs");

/** @import { Env } from "../../core/values.cjs" */

/**
 * Writes `<NAME>` for each private value in `text`, in any of its spellings.
 * @param {string} text
 * @param {Env} env
 * @param {object} app
 * @param {Iterable<string>} app.names The variables that the app may read. A credential is masked
 *   even if it is not listed.
 * @param {(name: string) => boolean} app.isPublic
 */
function masked(text, env, { names, isPublic }) {
  const read = new Set(names);
  /** @type {Map<string, string>} The variables, by the spellings that `text` has. */
  const found = new Map();
  for (const [name, value = ""] of Object.entries(env)) {
    if (isPublic(name) || isAmbient(name)) continue;
    // A shorter value would be found in any text.
    const shortest = isCredentialVariable(name, value) ? 4 : read.has(name) ? 6 : Infinity;
    if (value.length < shortest) continue;
    for (const it of spellingsOf(value)) if (text.includes(it)) found.set(it, name);
  }
  if (found.size === 0) return text;
  // A value may be a whole certificate, which is too long for a regular expression.
  const longestFirst = [...found.keys()].sort((a, b) => b.length - a.length);
  const long = longestFirst.filter((it) => it.length > 1000);
  const rest = longestFirst.slice(long.length).map(escapeRegExp).join("|");
  const shortened = long.reduce((all, it) => all.replaceAll(it, `<${found.get(it)}>`), text);
  return rest ? shortened.replace(new RegExp(rest, "g"), (it) => `<${found.get(it)}>`) : shortened;
}

module.exports = { masked };
