// The dialect of webpack 4, from 4.40 on.
"use strict";

const { createRequire } = require("node:module");
const path = require("node:path");
const { parse } = require("../../core/syntax.cjs");
const { evaluateChoices, narrowToLookUps, rebuildGuards } = require("./modules.cjs");

/** @import { Dialect } from "./types.js" */

const NAME = "unbake";

/**
 * @param {string} folder The folder of webpack's package. Version 4 has no `compiler.webpack`.
 * @returns {Dialect}
 */
function dialect(folder) {
  const requireThere = createRequire(path.join(folder, "package.json"));
  const webpack = requireThere("./lib/webpack.js");
  const exports = Object.create(webpack, { sources: { value: requireThere("webpack-sources") } });
  return {
    id: "webpack",
    name: `webpack ${webpack.version}`,
    exports,
    reliedOn: [
      "compilation.emitAsset",
      "compilation.getAssets",
      "compilation.hooks.additionalChunkAssets",
      "compilation.mainTemplate.hooks.hash",
      "compilation.moduleTemplates.javascript.hooks.content",
      "compilation.rebuildModule",
    ],
    tableOf: (/** @type {any} */ plugin) => plugin.definitions,

    rewriteModules(compiler, capture) {
      // Parse again: webpack 4's own syntax tree has no ImportExpression, which choices.cjs looks for.
      evaluateChoices(compiler, capture, (_program, text) => parse(text));
      compiler.hooks.compilation.tap(NAME, (/** @type {any} */ compilation) => {
        const { content } = compilation.moduleTemplates.javascript.hooks;
        content.tap(NAME, (/** @type {any} */ source) => narrowToLookUps(source, capture));
        // Before webpack works out what each module exports.
        compilation.hooks.finishModules.tapPromise({ name: NAME, stage: -100 }, () =>
          rebuildGuards(compilation, capture, compilation.entries, (it) => it.module),
        );
      });
    },

    addToHashes(/** @type {any} */ compilation, text) {
      compilation.mainTemplate.hooks.hash.tap(NAME, (/** @type {any} */ hash) => hash.update(text));
    },
    onChunks(compilation, edit) {
      compilation.hooks.additionalChunkAssets.tap(NAME, edit);
    },
    onPages(compilation, edit) {
      compilation.compiler.hooks.emit.tap({ name: NAME, stage: 100 }, (emitting) => {
        if (emitting === compilation) edit();
      });
    },
    // webpack 4 has no cache on disk. cache-loader and babel-loader store code before definitions apply.
    separateCache() {},
  };
}

module.exports = { dialect };
