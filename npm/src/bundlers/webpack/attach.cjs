// Puts our plugin first in every compiler of this process, so that it sees what the other plugins
// define.
"use strict";

const { onLoad } = require("../../core/modules.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Answers } from "../../core/observe/effects.cjs" */
/** @import { Dialect, Tool } from "./types.js" */

/** Also holds for a plugin from another copy of this package. */
const isOurs = (/** @type {unknown} */ plugin) => Symbol.for("unbake.webpack") in Object(plugin);

/**
 * How each compiler came about: its place among its tool's in this process, the folder of the package
 * that made it, and what the config's requests and commands answered.
 * @type {WeakMap<Compiler, { tool: Tool, dialect: Dialect, index: number, folder: string, answers: Answers }>}
 */
const origins = new WeakMap();

/** @param {Compiler} compiler */
const originOf = (compiler) => origins.get(compiler);

/**
 * @param {any} NodeEnvironmentPlugin The first plugin that a compiler gets.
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
  // Command lines load webpack before the config. Vue CLI comes to it later.
  starts: ["/webpack/lib/index.js", "/webpack/lib/webpack.js", "/@vue/cli-service/lib/Service.js"],
  onCompiler(listener) {
    onLoad("webpack/lib/node/NodeEnvironmentPlugin.js", (plugin, file) => {
      const folder = require("node:path").resolve(file, "../../..");
      afterFirstPlugin(plugin, (compiler) => {
        // webpack 3 has no hooks.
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
const attached = new Set();
/** @type {(() => Answers) | undefined} */
let recorded;

/**
 * @param {Tool} tool
 * @param {boolean} always Otherwise only a plugin that is listed is moved.
 */
function attachTo(tool, always) {
  if (attached.has(tool)) return;
  attached.add(tool);
  let [index, answers] = [0, {}];
  for (const start of tool.starts) {
    onLoad(start, () => void (recorded ??= require("../../core/observe/effects.cjs").record()));
  }
  tool.onCompiler((compiler, dialect, folder) => {
    answers = { ...answers, ...recorded?.() };
    origins.set(compiler, { tool, dialect, index: index++, folder, answers });
    // In webpack 4 this is still the config's own list.
    const plugins = (compiler.options.plugins = [...(compiler.options.plugins ?? [])]);
    const listed = plugins.findIndex(isOurs);
    if (listed >= 0) plugins.unshift(...plugins.splice(listed, 1));
    else if (always)
      plugins.unshift(Object.assign(new (require("./index.cjs"))(), { isAttached: true }));
  });
}

const attach = () => attachTo(tool, true);

module.exports = { afterFirstPlugin, attach, attachTo, originOf, tool };
