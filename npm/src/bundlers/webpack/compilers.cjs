// Notices each compiler that this process creates, just before the config's plugins are applied.
// Our plugin must run first at that moment, so that it sees what the other plugins define.
"use strict";

const { onLoad } = require("../../core/modules.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Answers } from "../../core/observe/effects.cjs" */
/** @import { Dialect, Tool } from "./types.js" */

/** Goes by a symbol, which also recognizes a plugin from another copy of this package. */
const isOurPlugin = (/** @type {unknown} */ it) => Symbol.for("unbake.webpack") in Object(it);

/**
 * What the observer needs in order to run the program again, up to the creation of one compiler.
 * @typedef {object} Origin
 * @property {Tool} tool
 * @property {Dialect} dialect
 * @property {number} index How many compilers the tool had created in this process before.
 * @property {string} folder The folder of the bundler's package.
 * @property {Answers} answers What the config's requests and commands returned.
 */

/** @type {WeakMap<Compiler, Origin>} */
const origins = new WeakMap();

/** @param {Compiler} compiler */
const originOf = (compiler) => origins.get(compiler);

/**
 * @param {any} NodeEnvironmentPlugin The bundler applies this plugin to each new compiler first.
 * @param {(compiler: Compiler) => void} listener
 */
function afterFirstPlugin({ prototype }, listener) {
  const { apply } = prototype;
  prototype.apply = function (/** @type {Compiler} */ compiler) {
    apply.call(this, compiler);
    listener(compiler);
  };
}

/** @type {Tool} */
const tool = {
  file: __filename,
  // webpack's command line loads webpack before the config. Vue CLI loads its own service first.
  loadedBeforeConfig: [
    "/webpack/lib/index.js",
    "/webpack/lib/webpack.js",
    "/@vue/cli-service/lib/Service.js",
  ],
  onCompiler(listener) {
    onLoad("webpack/lib/node/NodeEnvironmentPlugin.js", (plugin, file) => {
      const folder = require("node:path").resolve(file, "../../..");
      afterFirstPlugin(plugin, (compiler) => {
        // A compiler without hooks is from webpack 3, which we do not support.
        if (!compiler.hooks) return;
        const dialect = compiler.webpack
          ? require("./webpack5.cjs").dialect(compiler.webpack)
          : require("./webpack4.cjs").dialect(folder);
        listener(compiler, dialect, folder);
      });
    });
  },
};

/** @type {Set<Tool>} */
const watchedTools = new Set();
/** @type {(() => Answers) | undefined} */
let takeAnswers;

/**
 * Moves our plugin to the front of the plugins of each compiler that `tool` creates.
 * @param {Tool} tool
 * @param {() => any} [createPlugin] Makes the plugin for a config that does not list it.
 */
function putPluginFirst(tool, createPlugin) {
  if (watchedTools.has(tool)) return;
  watchedTools.add(tool);
  let [index, answers] = [0, {}];
  for (const file of tool.loadedBeforeConfig) {
    onLoad(file, () => void (takeAnswers ??= require("../../core/observe/effects.cjs").record()));
  }
  tool.onCompiler((compiler, dialect, folder) => {
    answers = { ...answers, ...takeAnswers?.() };
    origins.set(compiler, { tool, dialect, index: index++, folder, answers });
    // Change a copy: in webpack 4, this array still belongs to the user's config.
    const plugins = (compiler.options.plugins = [...(compiler.options.plugins ?? [])]);
    const listed = plugins.findIndex(isOurPlugin);
    if (listed >= 0) plugins.unshift(...plugins.splice(listed, 1));
    else if (createPlugin) plugins.unshift(createPlugin());
  });
}

module.exports = { afterFirstPlugin, originOf, putPluginFirst, tool };
