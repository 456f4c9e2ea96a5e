// Names the global function through which an app reads its values.
//
// Two apps on one page must not share this name, or one would read the values of the other. The name
// is compiled into hashed files, so it must also be the same on every machine, in every checkout and
// for every value. The output folder is no part of it: `--outDir a` and `--outDir b` give equal files.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { isInside, readText, slashed } = require("./files.cjs");
const { sha256 } = require("./values.cjs");

/**
 * What tells an app from the other apps of its package.
 * @typedef {object} Identity
 * @property {string} [folder] The app's own folder, if that is not the project's.
 * @property {string[]} [configs] The config files that the command named, or the build script.
 * @property {string} [name] A name that the config gives the app, as for Module Federation.
 */

/**
 * The nearest folder at or above `dir` that has a package.json.
 * @type {(dir: string) => string | undefined}
 */
function packageAround(dir) {
  if (fs.existsSync(path.join(dir, "package.json"))) return dir;
  return dir === path.dirname(dir) ? undefined : packageAround(path.dirname(dir));
}

/**
 * @param {string} root The project's folder.
 * @param {Identity} [identity]
 */
function globalName(root, { folder = root, configs = [], name } = {}) {
  const home = packageAround(path.resolve(folder)) ?? process.cwd();
  const packageName = /"name"\s*:\s*"(.*?)"/.exec(readText(path.join(home, "package.json")))?.[1];
  // Tools put generated configs under node_modules and in hidden folders, often with random names.
  const paths = [folder, ...configs]
    .map((it) => path.resolve(it))
    .filter((it) => isInside(it, home))
    .map((it) => slashed(path.relative(home, it)))
    .filter((it) => !/(^|\/)(\.|node_modules\/)/.test(it));
  const parts = [packageName, ...paths, name].filter(Boolean);
  return `__unbake_${sha256(parts.join("\n")).slice(0, 6)}`;
}

module.exports = { globalName };
