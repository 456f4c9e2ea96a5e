// Has the config's modules run again, since many read variables as they load. Libraries stay loaded,
// which is what makes a second pass cheap.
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
const isFresh = (file, packages) => isOwn(file) || packages.includes(packageOf(file) ?? "");

/** @type {import("node:worker_threads").MessagePort | undefined} */
let loader;
let pass = 0;

/**
 * Forgets the project's own modules, and the packages that `files` lie in.
 * @param {string[]} files
 * @param {boolean} hasModules Whether ES modules are among them. Those take a loader's thread.
 */
function forget(files, hasModules) {
  const packages = files.flatMap((file) => packageOf(file) ?? []);
  for (const file of Object.keys(require.cache)) {
    if (isFresh(file, packages) && !file.endsWith(".node")) delete require.cache[file];
  }
  if (hasModules && !loader) {
    const { port1, port2 } = new (require("node:worker_threads").MessageChannel)();
    const options = { data: port2, transferList: [port2] };
    Module.register("./loader.mjs", pathToFileURL(__filename), options);
    loader = port1;
  }
  loader?.postMessage({ pass: ++pass, packages });
}

module.exports = { forget, isFresh };
