// Where a script calls the bundler's API, there is no config file to load. The observer then runs the
// whole script again, up to that call.
"use strict";

const fs = require("node:fs");
const Module = require("node:module");
const path = require("node:path");
const { pathToFileURL } = require("node:url");

/**
 * Whether Node loads `file` as an ES module.
 * @param {string} file
 */
function isModule(file) {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  for (let dir = path.dirname(file); dir !== path.dirname(dir); dir = path.dirname(dir)) {
    const manifest = path.join(dir, "package.json");
    if (fs.existsSync(manifest)) return require(manifest).type === "module";
  }
  return false;
}

/**
 * Runs `main` as if Node had been started with it.
 * @param {string} main
 */
async function runScript(main) {
  delete require.cache[main];
  if (isModule(main)) await import(pathToFileURL(main).href);
  else /** @type {any} */ (Module)._load(main, null, true);
}

module.exports = { isModule, runScript };
