// Which variables are public, and which of them a browser gets.
"use strict";

/** @import { Env } from "./values.cjs" */

/** The prefixes of the common frameworks. A name with one of these is public in any build. */
const PUBLIC_PREFIXES = ["VITE_", "REACT_APP_", "VUE_APP_", "NEXT_PUBLIC_", "NG_APP_", "PUBLIC_"];

/** From `unbake run`: the declared variables that are public, with commas between them. */
const DECLARED = "UNBAKE_DECLARED";

/** @type {(name: string, prefixes: Iterable<string>) => boolean} */
const hasPrefix = (name, [...prefixes]) => prefixes.some((prefix) => name.startsWith(prefix));

/**
 * The values that a browser gets: the variables that its code looks up, and the declared public
 * ones. If its code lists the variables, it gets all that have one of the build's prefixes. The
 * binary applies the same rule to a static site.
 * @param {{ vars: Record<string, { inBrowser?: boolean }>, wholeEnv: string[], prefixes: string[] }} manifest
 * @param {Env} env
 * @returns {Env} In the order of the names.
 */
function browserValues({ vars, wholeEnv, prefixes }, env) {
  const declared = env[DECLARED]?.split(",") ?? [];
  /** @param {string} name */
  const isSent = (name) =>
    vars[name]?.inBrowser ||
    (wholeEnv.length > 0 && hasPrefix(name, prefixes)) ||
    declared.includes(name);
  const names = Object.keys(env).filter((name) => env[name] !== undefined && isSent(name));
  return Object.fromEntries(names.sort().map((name) => [name, env[name]]));
}

module.exports = { PUBLIC_PREFIXES, browserValues, hasPrefix };
