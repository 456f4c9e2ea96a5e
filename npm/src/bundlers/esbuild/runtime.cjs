// Decides which scripts get the runtime: each that reads a value, and each entry, which defines `__ENV`.
// The choice depends only on the script itself, since esbuild has already put its hash into its name.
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
  // An entry with a stable name, such as sw.js, may run as a worker or on another site's page. It can
  // rely on no data block, so it holds the values itself.
  const holdsValues = isEntry && !isHashed && !driver.writesPages;
  if (holdsValues) return code.provide() + code.runtime("");
  if (!reads) return isEntry ? code.runtime("") : "";
  // `import.meta` is a syntax error in a classic worker, which may well be built as `esm`.
  const isLinked =
    output.exports.length > 0 || output.imports.some((it) => it.kind === "import-statement");
  const isWorker = isEntry && /worker|\bsw\b/i.test(name);
  const isModule = options.format === "esm" && (isLinked || !isWorker);
  return code.runtime(relativeUrl(name), isModule ? "import.meta.url" : "0");
}

module.exports = { runtimeFor };
