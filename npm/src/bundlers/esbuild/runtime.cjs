// Where the runtime goes: into each script that reads a value, and into each entry, for `__ENV`.
// That depends on nothing but the script, so one hashed name never stands for two texts.
"use strict";

const { relativeUrl } = require("../../core/code.cjs");

/** @import { BuildOptions, Metafile } from "esbuild" */
/** @import { Code } from "../../core/code.cjs" */
/** @import { Driver } from "./capture.cjs" */

/**
 * @typedef {object} Script
 * @property {string} name Inside the output folder.
 * @property {string} text
 * @property {Metafile["outputs"][string]} output
 * @property {boolean} isEntry
 * @property {boolean} isHashed
 * @property {boolean} isServer
 */

/**
 * @param {Script} script
 * @param {{ reads: boolean, options: BuildOptions, driver: Driver, code: Code }} build
 */
function runtimeFor({ name, output, isEntry, isHashed }, { reads, options, driver, code }) {
  // A script with a stable name, such as sw.js, may be started in any way: it carries its values.
  const carries = isEntry && !isHashed && !driver.writesPages;
  if (carries) return code.provide() + code.runtime("");
  if (!reads) return isEntry ? code.runtime("") : "";
  // `import.meta` is a syntax error in a classic worker, which may well be built as `esm`.
  const isLinked =
    output.exports.length > 0 || output.imports.some((it) => it.kind === "import-statement");
  const isWorker = isEntry && /worker|\bsw\b/i.test(name);
  const isModule = options.format === "esm" && (isLinked || !isWorker);
  return code.runtime(relativeUrl(name), isModule ? "import.meta.url" : "0");
}

module.exports = { runtimeFor };
