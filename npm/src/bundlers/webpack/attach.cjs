// Puts our plugin first in every webpack 5 compiler of this process, so that it sees what the
// other plugins define.
"use strict";

const { onLoad } = require("../../core/modules.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Answers } from "../../core/observe/effects.cjs" */

/** Also holds for a plugin from another copy of this package. */
const isOurs = (/** @type {unknown} */ plugin) => Symbol.for("unbake.webpack") in Object(plugin);

/**
 * How each compiler came about: its place among those of this process, webpack's file that made it,
 * and what the config's requests and commands answered.
 * @type {WeakMap<Compiler, { index: number, file: string, answers: Answers }>}
 */
const origins = new WeakMap();

/** @param {Compiler} compiler */
const originOf = (compiler) => origins.get(compiler);

/**
 * Calls `listener` for each new compiler, just before the config's plugins are applied.
 * @param {(compiler: Compiler, file: string) => void} listener
 */
function onCompiler(listener) {
  onLoad("webpack/lib/node/NodeEnvironmentPlugin.js", ({ prototype }, file) => {
    const apply = prototype.apply;
    prototype.apply = function (/** @type {Compiler} */ compiler) {
      apply.call(this, compiler);
      if ("webpack" in compiler) listener(compiler, file);
    };
  });
}

let attached = false;

/** @param {{ always: boolean }} options Unless `always`, only a plugin that is listed is moved. */
function attach({ always }) {
  if (attached) return;
  attached = true;
  /** @type {(() => Answers) | undefined} */
  let recorded;
  let [index, answers] = [0, {}];
  // Command lines load webpack before the config. Vue CLI comes to it later.
  for (const start of ["/webpack/lib/index.js", "/@vue/cli-service/lib/Service.js"]) {
    onLoad(start, () => void (recorded ??= require("../../core/observe/effects.cjs").record()));
  }
  onCompiler((compiler, file) => {
    answers = { ...answers, ...recorded?.() };
    origins.set(compiler, { index: index++, file, answers });
    const { plugins } = compiler.options;
    const listed = plugins.findIndex(isOurs);
    if (listed >= 0) plugins.unshift(...plugins.splice(listed, 1));
    else if (always)
      plugins.unshift(Object.assign(new (require("./index.cjs"))(), { isAttached: true }));
  });
}

module.exports = { attach, onCompiler, originOf };
