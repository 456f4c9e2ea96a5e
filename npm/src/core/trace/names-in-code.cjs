// The variables that code may take from a copy of the environment, going by its text.
"use strict";

const { withoutComments } = require("../syntax.cjs");

/**
 * Each name, and whether it is only a guess: a key or a string, rather than a read. A name that ends
 * in `*` is a prefix that the code looks for.
 * @typedef {Map<string, boolean>} Names
 */

/** `env.BETA`, `env["BETA"]` and `values.API_URL`, but not `os.EOL`. */
const MEMBER = /env\??(?:\.|\[["'`])([A-Z]\w*)|\.([A-Z][A-Z\d]*_\w+)/gi;
/** In `{ A, B = 1 } = env` and in `{ A: string() }`. */
const KEY = /[{,]\s*([A-Z][A-Z\d_]+)\s*(?=([,}=:]))/g;
const STRING = /["'`]([A-Z][A-Z\d]*_\w+)["'`]/g;
/** `"APP_"`, `/^APP_/` and `APP_${name}`. */
const PREFIX = /["'`^]([A-Z][A-Z\d_]*_)(?=["'`/$(.[])/g;
/** How far from its copying a package's prefix may stand. */
const NEAR = 500;

const isCapitals = (/** @type {string} */ name) => name === name.toUpperCase();

/**
 * @param {string} source
 * @returns {Names}
 */
function namesInApp(source) {
  const code = withoutComments(source);
  /** @type {Names} */
  const names = new Map();
  for (const [, prefix] of code.matchAll(PREFIX)) names.set(`${prefix}*`, true);
  for (const [, name] of code.matchAll(STRING)) if (!name.endsWith("_")) names.set(name, true);
  for (const [, name, next] of code.matchAll(KEY)) {
    names.set(name, next === ":" && names.get(name) !== false);
  }
  for (const [, ofEnv, name = ofEnv] of code.matchAll(MEMBER)) {
    if (isCapitals(name)) names.set(name, false);
  }
  return names;
}

/**
 * A package has many constants, so only what it takes from an object named `env` counts.
 * @param {string} code
 * @param {number} position Where it copies the environment.
 * @returns {Names}
 */
function namesInPackage(code, position) {
  const near = code.slice(Math.max(0, position - NEAR), position + NEAR);
  const prefixes = [...near.matchAll(PREFIX)].map(([, prefix]) => `${prefix}*`);
  const members = code.matchAll(/(?:env|Env|ENV)\??(?:\.|\[["'`])([A-Z][A-Z\d_]+)\b/g);
  return new Map([...prefixes, ...[...members].map(([, name]) => name)].map((it) => [it, true]));
}

module.exports = { namesInApp, namesInPackage };
