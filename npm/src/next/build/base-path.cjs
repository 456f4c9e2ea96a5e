// A build whose config takes `basePath` from a variable is compiled with a sentinel. This puts the
// build's own path in its place, so that the output is a plain build's, and notes each place.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { SENTINEL, SENTINELS, moved, spelled, textAt } = require("../server/base-path.cjs");
const { slashed } = require("../server/internals.cjs");
const { filesIn } = require("./sources.cjs");

/** @import { BaseUse, BaseUses, Settings } from "../server/types.js" */

const CONTEXT = 24;
const NOT_OUTPUT = /^(cache|dev|diagnostics|standalone|types|node_modules)$/;

class BasePlaces {
  /** @type {BaseUses} */
  uses = {};

  /**
   * @param {string} root The project's folder.
   * @param {string} basePath The build's own.
   */
  constructor(root, basePath) {
    this.root = root;
    this.basePath = basePath;
  }

  /**
   * @param {string} dir The build's folder.
   * @param {RegExp} pattern The names of the files.
   */
  settle(dir, pattern) {
    const enters = (/** @type {string} */ it) => !NOT_OUTPUT.test(path.relative(dir, it));
    // A plugin may write a service worker into `public`.
    const ofPlugins = filesIn(path.join(this.root, "public"), /\.(m?js|json|webmanifest)$/);
    for (const file of [...filesIn(dir, pattern, enters), ...ofPlugins]) {
      const uses = this.settleFile(file);
      if (uses.length > 0) this.uses[slashed(path.relative(this.root, file))] = uses;
    }
  }

  /**
   * @param {string} file
   * @returns {BaseUse[]}
   */
  settleFile(file) {
    const compiled = fs.readFileSync(file, "latin1");
    if (!compiled.includes(SENTINEL.slice(1))) return [];
    const text = textAt(compiled, this.basePath);
    fs.writeFileSync(file, text, "latin1");
    let shift = 0;
    return [...compiled.matchAll(SENTINELS)].map(({ 0: whole, 1: slash = "", index }) => {
      const at = index + shift;
      const end = at + spelled(this.basePath, slash).length;
      shift += end - at - whole.length;
      const before = text.slice(Math.max(0, at - CONTEXT), at);
      return { at, slash, before, after: text.slice(end, end + CONTEXT) };
    });
  }

  /** The files in which a start would not find the base path. */
  lost() {
    return Object.keys(this.uses).filter((name) => {
      const file = path.join(this.root, name);
      const text = fs.existsSync(file) && fs.readFileSync(file, "latin1");
      return text && moved(text, this.uses[name], this.basePath, "") === undefined;
    });
  }
}

/**
 * The options of a loaded config that hold the sentinel.
 * @param {unknown} value
 * @param {string[]} keys
 * @returns {NonNullable<Settings["base"]>["options"]}
 */
function optionsWithBase(value, keys = []) {
  if (typeof value === "string") return value.includes(SENTINEL.slice(1)) ? [[keys, value]] : [];
  return Object.entries(value ?? {}).flatMap(([key, it]) => optionsWithBase(it, [...keys, key]));
}

module.exports = { BasePlaces, optionsWithBase };
