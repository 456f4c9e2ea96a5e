// Stands between esbuild's JavaScript API and its callers. Most of those are other tools, such as
// Vite, and their builds pass through untouched.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const { onLoad, withExport } = require("../../core/modules.cjs");

/** @import { BuildOptions } from "esbuild" */
/** @import { Capture } from "./capture.cjs" */

/** @typedef {typeof import("esbuild")} Esbuild */
/** @typedef {"build" | "buildSync" | "context"} Method */
/** @typedef {(esbuild: Esbuild, method: Method, options: BuildOptions, file: string) => any} Handler */

/** @type {Method[]} */
const METHODS = ["build", "buildSync", "context"];

/**
 * While a framework builds, its capture takes each of esbuild's builds.
 * @type {AsyncLocalStorage<Capture>}
 */
const framework = new AsyncLocalStorage();

/**
 * A copy of `esbuild` whose builds go to `handle`.
 * @param {Esbuild} esbuild
 * @param {(method: Method, options: BuildOptions) => unknown} handle
 * @returns {Esbuild}
 */
function diverted(esbuild, handle) {
  /** @type {any} */
  let copy = esbuild;
  for (const method of METHODS.filter((it) => it in esbuild)) {
    copy = withExport(copy, method, (/** @type {BuildOptions} */ it) => handle(method, it));
  }
  if ("default" in esbuild) copy = withExport(copy, "default", copy);
  return copy;
}

/** @param {Handler} handle */
function onBuild(handle) {
  onLoad("/esbuild/lib/main.js", (esbuild, file) =>
    diverted(esbuild, (method, options) => handle(esbuild, method, options, file)),
  );
}

function attach() {
  /** @type {typeof import("./script.cjs") | undefined} */
  let script;
  onLoad("/esbuild/lib/main.js", () => void (script ??= require("./script.cjs")).listen());
  onBuild((esbuild, method, options, file) => {
    const capture = framework.getStore();
    if (!capture) return script?.build(esbuild, method, options, file);
    // A framework's style sheets have no definitions.
    return options.define ? capture.run(esbuild, method, options) : esbuild[method](options);
  });
}

module.exports = { attach, diverted, framework, onBuild };
