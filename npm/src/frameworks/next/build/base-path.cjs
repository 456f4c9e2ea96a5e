// If next.config takes `basePath` from a variable, the app is compiled with a sentinel as its base
// path. This replaces the sentinel with the build's real path, so that the output equals a plain
// build's, and notes each place for `server/base-path.cjs`.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { filesIn, slashed, write } = require("../../../core/files.cjs");
const { some } = require("../../../core/problem.cjs");
const { SENTINEL, SENTINELS, moved, spelled, textAt } = require("../server/base-path.cjs");
const { refusal } = require("./refusal.cjs");

/** @import { BaseUse, BaseUses, Settings } from "../server/types.js" */

/** How many characters on each side of a place are stored, to find it again. */
const CONTEXT = 24;
const NOT_OUTPUT = /^(cache|dev|diagnostics|standalone|types|node_modules)$/;

/** A start writes these again as a whole, so their places are not stored. */
const MADE_AGAIN = /\/(routes-manifest|required-server-files)\.json$/;

/** @type {(variable: string, why: string) => Error} */
const cannotMove = (variable, why) =>
  refusal(
    `cannot let \`${variable}\` choose the base path at start: ${why}`,
    `to compile it in, set \`bake = true\` under \`[vars.${variable}]\` in unbake.toml`,
  );

class BasePlaces {
  /** @type {BaseUses} */
  uses = {};

  /**
   * @param {string} root The project's folder.
   * @param {string} basePath The base path that next.config gives with the build's values.
   */
  constructor(root, basePath) {
    this.root = root;
    this.basePath = basePath;
  }

  /**
   * @param {string} dir The build's folder.
   * @param {RegExp} pattern The names of the files.
   */
  replaceSentinels(dir, pattern) {
    const enters = (/** @type {string} */ it) => !NOT_OUTPUT.test(path.relative(dir, it));
    // A plugin may write a service worker into `public`.
    const ofPlugins = filesIn(path.join(this.root, "public"), /\.(m?js|json|webmanifest)$/);
    for (const file of [...filesIn(dir, pattern, enters), ...ofPlugins]) {
      const uses = this.replaceSentinelsIn(file);
      if (uses.length > 0) this.uses[slashed(path.relative(this.root, file))] = uses;
    }
  }

  /**
   * @param {string} file
   * @returns {BaseUse[]}
   */
  replaceSentinelsIn(file) {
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

  /**
   * Replaces the sentinels in the manifests too, once Next.js has written them, and stores the
   * places.
   * @param {string} dir The build's folder.
   * @param {string} variable
   */
  finish(dir, variable) {
    this.replaceSentinels(dir, /\.([cm]?js|json|css|map|html|rsc|body|meta)$/);
    const lost = Object.keys(this.uses).filter((name) => {
      const file = path.join(this.root, name);
      const text = fs.existsSync(file) && fs.readFileSync(file, "latin1");
      const isPage = /\.(html|rsc|body)$/.test(name);
      return isPage || (text && moved(text, this.uses[name], this.basePath, "") === undefined);
    });
    if (lost.length > 0) throw cannotMove(variable, `we lose track of it in ${some(lost)}`);
    const kept = Object.entries(this.uses).filter(([name]) => !MADE_AGAIN.test(name));
    write(path.join(dir, ".unbake/next/base.json"), JSON.stringify(Object.fromEntries(kept)));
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

module.exports = { BasePlaces, cannotMove, optionsWithBase };
