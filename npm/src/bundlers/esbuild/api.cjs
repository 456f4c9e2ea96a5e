// Intercepts the functions of esbuild's JavaScript API that start a build.
"use strict";

const { onLoad, withExport } = require("../../core/modules.cjs");

/** @import { BuildOptions } from "esbuild" */

/** @typedef {typeof import("esbuild")} Esbuild */
/** @typedef {"build" | "buildSync" | "context"} Method */
/** @typedef {(esbuild: Esbuild, method: Method, options: BuildOptions, file: string) => any} Handler */

const ESBUILD_MAIN = "/esbuild/lib/main.js";

/** @type {Method[]} */
const METHODS = ["build", "buildSync", "context"];

/**
 * A copy of the `esbuild` module that calls `handle` instead of starting a build.
 * @param {Esbuild} esbuild
 * @param {(method: Method, options: BuildOptions) => unknown} handle
 * @returns {Esbuild}
 */
function withBuildHandler(esbuild, handle) {
  /** @type {any} */
  let copy = esbuild;
  for (const method of METHODS.filter((it) => it in esbuild)) {
    copy = withExport(copy, method, (/** @type {BuildOptions} */ it) => handle(method, it));
  }
  if ("default" in esbuild) copy = withExport(copy, "default", copy);
  return copy;
}

/**
 * Sends every build of this process to `handle`, which also gets the real module and its path.
 * @param {Handler} handle
 */
function onBuild(handle) {
  onLoad(ESBUILD_MAIN, (esbuild, file) =>
    withBuildHandler(esbuild, (method, options) => handle(esbuild, method, options, file)),
  );
}

module.exports = { ESBUILD_MAIN, onBuild, withBuildHandler };
