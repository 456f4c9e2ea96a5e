// The dialect of webpack 5.
"use strict";

const { evaluateChoices, narrowToLookUps, rebuildGuards } = require("./modules.cjs");

/** @import { Dialect } from "./types.js" */

const NAME = "unbake";

/**
 * The hooks for editing output files, which Rspack's dialect shares.
 * @type {(exports: Dialect["exports"]) => Pick<Dialect, "addToHashes" | "onChunks" | "onPages">}
 */
const assetSteps = ({ Compilation }) => ({
  addToHashes(compilation, text) {
    compilation.hooks.chunkHash.tap(NAME, (_chunk, hash) => void hash.update(text));
  },
  onChunks(compilation, edit) {
    const stage = Compilation.PROCESS_ASSETS_STAGE_PRE_PROCESS;
    compilation.hooks.processAssets.tap({ name: NAME, stage }, edit);
  },
  onPages(compilation, edit) {
    const stage = Compilation.PROCESS_ASSETS_STAGE_SUMMARIZE;
    compilation.hooks.processAssets.tap({ name: NAME, stage }, edit);
  },
});

/** @type {(exports: Dialect["exports"]) => Dialect} */
const dialect = (exports) => ({
  id: "webpack",
  name: `webpack ${exports.version}`,
  exports,
  reliedOn: [
    "exports.javascript.JavascriptModulesPlugin.getCompilationHooks",
    "compiler.hooks.finishMake",
    "compilation.hooks.chunkHash",
    "compilation.globalEntry",
    "compilation.rebuildModule",
  ],
  tableOf: (/** @type {any} */ plugin) => plugin.definitions,
  ...assetSteps(exports),

  rewriteModules(compiler, capture) {
    evaluateChoices(compiler, capture);
    compiler.hooks.compilation.tap(NAME, (compilation) => {
      const hooks = exports.javascript.JavascriptModulesPlugin.getCompilationHooks(compilation);
      // Before an `eval` devtool turns the module into a string.
      hooks.renderModuleContent.tap({ name: NAME, stage: -1 }, (source) =>
        narrowToLookUps(source, capture),
      );
    });
    compiler.hooks.finishMake.tapPromise(NAME, (compilation) => {
      const { entries, globalEntry, moduleGraph } = compilation;
      const targetOf = (/** @type {any} */ dependency) => moduleGraph.getModule(dependency);
      const starts = [globalEntry, ...entries.values()].flatMap((it) => it.dependencies);
      return rebuildGuards(
        compilation,
        capture,
        starts.flatMap((it) => targetOf(it) ?? []),
        targetOf,
      );
    });
  },

  separateCache({ options: { cache } }, version) {
    if (typeof cache !== "object" || cache.type !== "filesystem") return;
    cache.cacheLocation += "-unbake";
    cache.version += `|${version}`;
  },
});

module.exports = { assetSteps, dialect };
