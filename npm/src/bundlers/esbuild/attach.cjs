// Decides who handles each esbuild build of this process: a framework's adapter, the adapter for
// build scripts, or nobody. Most builds come from other tools, such as Vite, and are left untouched.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const { onLoad } = require("../../core/modules.cjs");
const { ESBUILD_MAIN, onBuild } = require("./api.cjs");

/** @import { Capture } from "./capture.cjs" */

/**
 * A framework's adapter runs the framework's build inside this store. Every esbuild build that is
 * started from there belongs to the stored capture.
 * @type {AsyncLocalStorage<Capture>}
 */
const framework = new AsyncLocalStorage();

function attach() {
  /** @type {typeof import("./script.cjs") | undefined} */
  let script;
  onLoad(ESBUILD_MAIN, () => void (script ??= require("./script.cjs")).listen());
  onBuild((esbuild, method, options, file) => {
    const capture = framework.getStore();
    if (!capture) return script?.build(esbuild, method, options, file);
    // A framework's builds without definitions make style sheets, which read no variable.
    return options.define ? capture.run(esbuild, method, options) : esbuild[method](options);
  });
}

module.exports = { attach, framework };
