// Makes Node load the config's modules afresh for each run, because many read variables as they load.
// Libraries stay loaded, which keeps every run after the first cheap.
"use strict";

const Module = require("node:module");
const { pathToFileURL } = require("node:url");
const { isOwn } = require("./witness.cjs");

/**
 * The folder of the package in node_modules that `file` belongs to, with its last separator.
 * @param {string} file
 */
const packageOf = (file) => /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+[\\/]/.exec(file)?.[0];

/** @type {(file: string, packages: string[]) => boolean} */
const mustLoadAgain = (file, packages) => isOwn(file) || packages.includes(packageOf(file) ?? "");

/** @type {import("node:worker_threads").MessagePort | undefined} */
let loader;
let run = 0;

/**
 * Unloads the project's own modules, and the packages that `files` belong to.
 * @param {string[]} files
 * @param {boolean} hasModules Whether any is an ES module. Unloading those needs loader.mjs, and so a thread.
 */
function unloadConfig(files, hasModules) {
  const packages = files.flatMap((file) => packageOf(file) ?? []);
  for (const file of Object.keys(require.cache)) {
    if (mustLoadAgain(file, packages) && !file.endsWith(".node")) delete require.cache[file];
  }
  if (hasModules && !loader) {
    const { port1, port2 } = new (require("node:worker_threads").MessageChannel)();
    const options = { data: port2, transferList: [port2] };
    Module.register("./loader.mjs", pathToFileURL(__filename), options);
    loader = port1;
  }
  loader?.postMessage({ run: ++run, packages });
}

module.exports = { unloadConfig, mustLoadAgain };
