// Runs a build script in the observer, until it calls esbuild. Nothing is bundled.
"use strict";

const { isModule, runScript } = require("../../core/observe/script.cjs");
const { snapshot } = require("../../core/observe/snapshot.cjs");
const { callers, isOwn } = require("../../core/observe/witness.cjs");
const { onBuild } = require("./api.cjs");

/** @import { BuildOptions } from "esbuild" */
/** @import { Snapshot } from "../../core/observe/analysis.cjs" */
/** @import { Resolver } from "../../core/observe/observer.cjs" */
/** @import { Esbuild } from "./api.cjs" */

const OPTIONS = /** @type {const} */ ([
  "alias",
  "banner",
  "conditions",
  "drop",
  "dropLabels",
  "entryPoints",
  "external",
  "footer",
  "inject",
  "stdin",
]);

/** Whether the project's code is calling esbuild, and not a tool or a config that a tool compiled. */
function isOwnCall() {
  const [caller = ""] = callers();
  return isOwn(caller) && !caller.includes(".timestamp-");
}

/**
 * @param {{ main: string, index: number, results: object[] }} details `index` says which of the
 *   script's builds to describe. The builds before it return their real `results`.
 * @returns {Resolver}
 */
function resolver({ main, index, results }) {
  /** @type {(snapshot: Promise<Snapshot>) => void} */
  let done;
  let count = 0;

  onBuild((esbuild, method, options) => {
    if (!isOwnCall()) return esbuild[method](options);
    const at = count++;
    if (at === index) done(describe({ ...options }, esbuild));
    // A script that waits for this build never goes on. One that does not wait runs to its end.
    if (at >= index && method !== "buildSync") return new Promise(() => {});
    const empty = { metafile: { inputs: {}, outputs: {} }, outputFiles: [] };
    const result = { errors: [], warnings: [], ...empty, ...results[at] };
    if (method === "buildSync") return result;
    const context = { rebuild: async () => result, dispose: async () => {} };
    return Promise.resolve(method === "build" ? result : context);
  });

  return {
    resolve: () =>
      new Promise((resolve, reject) => {
        [done, count] = [resolve, 0];
        runScript(main).catch(reject);
      }),
    hasModules: isModule(main),
  };
}

/**
 * Plugins may add definitions as they are set up.
 * @type {(options: BuildOptions, esbuild: Esbuild) => Promise<Snapshot>}
 */
async function describe(options, esbuild) {
  const hooks = ["onStart", "onEnd", "onResolve", "onLoad", "onDispose", "resolve"];
  const idle = Object.fromEntries(hooks.map((name) => [name, () => {}]));
  const plugins = options.plugins ?? [];
  for (const { setup } of plugins) {
    await setup(/** @type {any} */ ({ ...idle, initialOptions: options, esbuild }));
  }
  const shaping = Object.fromEntries(OPTIONS.map((name) => [name, options[name]]));
  return snapshot({
    tables: [options.define ?? {}],
    base: options.publicPath,
    options: { ...shaping, plugins: plugins.map((it) => it.name) },
    dev: undefined,
  });
}

module.exports = { isOwnCall, resolver };
