// Next.js compiles its base path into chunks and manifests. If next.config takes the path from a
// variable, we compile with a made-up path, the sentinel, and note where it ends up. A start can
// then put another path in those places.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readJson } = require("../../../core/files.cjs");
const { Problem } = require("../../../core/problem.cjs");
const { overlay } = require("../../../server/overlay.cjs");

/** @import { BaseUse, BaseUses, Build } from "./types.js" */

/** It has only letters and digits, so nothing but its slash is ever escaped. */
const SENTINEL = "/unbakebase7f3k9q";
const SENTINELS = new RegExp(String.raw`(\\{0,32}/|%2F|\\{1,32}u002F)?${SENTINEL.slice(1)}`, "gi");

/** Nothing in such a path needs escaping in a string, a URL or a style sheet. */
const isBasePath = (/** @type {string} */ text) => /^(\/(?!\.+(\/|$))[\w.~-]+)*$/.test(text);

/**
 * `base`, with its slashes written as `slash`. Without `slash`, it loses its leading slash.
 * @type {(base: string, slash?: string) => string}
 */
const spelled = (base, slash) => (slash ? base.replaceAll("/", slash) : base.slice(1));

/**
 * `text`, with `base` in place of each sentinel.
 * @type {(text: string, base: string) => string}
 */
const textAt = (text, base) => text.replace(SENTINELS, (_, slash) => spelled(base, slash));

/**
 * A copy of `value`, with `base` in place of each sentinel.
 * @type {<T>(value: T, base: string) => T}
 */
const valueAt = (value, base) => JSON.parse(textAt(JSON.stringify(value), base));

/**
 * @param {string} text Bytes, as Latin-1.
 * @param {BaseUse[]} uses
 * @param {string} from The base path that `text` holds.
 * @param {string} to
 * @returns {string | undefined} The text with `to` in place of `from`, or `undefined` if one of
 *   `uses` cannot be found.
 */
function moved(text, uses, from, to) {
  let [result, done, shift] = ["", 0, 0];
  for (const { at, slash, before, after } of uses) {
    const old = spelled(from, slash);
    const whole = before + old + after;
    let start = at + shift - before.length;
    if (!text.startsWith(whole, start)) start = text.indexOf(whole, done - before.length);
    if (start === -1) return undefined;
    start += before.length;
    result += text.slice(done, start) + spelled(to, slash);
    [done, shift] = [start + old.length, start - at];
  }
  return result + text.slice(done);
}

/**
 * Overlays the build's files, so that they read as if they had been compiled for `base`.
 * @param {Build} build
 * @param {string} base
 */
function moveFiles({ dir, root, settings }, base) {
  if (base === settings.basePath) return;
  /** @type {BaseUses} */
  const all = readJson(path.join(dir, ".unbake/next/base.json"));
  for (const [name, uses] of Object.entries(all)) {
    const file = path.join(root, name);
    // Standalone output leaves out what a server does not need.
    if (!fs.existsSync(file)) continue;
    const text = moved(fs.readFileSync(file, "latin1"), uses, settings.basePath, base);
    if (text === undefined) {
      throw new Problem(
        `cannot move the app to \`${base || "/"}\`: ${name} has been rewritten since the build`,
        "deploy the build as it was made, or build with this base path",
      );
    }
    const bytes = Buffer.from(text, "latin1");
    overlay(file, () => bytes);
  }
  // Chunks are loaded with `require`. Check that this runtime's `require` sees the overlay.
  const probe = path.join(dir, ".unbake/next/base.json");
  overlay(probe, () => Buffer.from("true"));
  if (require(probe) !== true) {
    throw new Problem(
      `cannot move the app on ${process.versions.bun ? "Bun" : `Node ${process.versions.node}`}, which loads modules in another way`,
      "start it on Node 24, or build with this base path",
    );
  }
}

module.exports = { SENTINEL, SENTINELS, isBasePath, moveFiles, moved, spelled, textAt, valueAt };
