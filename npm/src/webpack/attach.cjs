// Puts our plugin first in every webpack 5 compiler of this process, so that it sees what the
// other plugins define.
"use strict";

const { onLoad } = require("../capture/modules.cjs");

/** @import { Compiler } from "webpack" */

/** Also holds for a plugin from another copy of this package. */
const isOurs = (/** @type {unknown} */ plugin) => Symbol.for("unbake.webpack") in Object(plugin);

let attached = false;

/** @param {{ always: boolean }} options Unless `always`, only a plugin that is listed is moved. */
function attach({ always }) {
  if (attached) return;
  attached = true;
  // webpack applies this plugin to each new compiler, just before those of the config.
  onLoad("webpack/lib/node/NodeEnvironmentPlugin.js", ({ prototype }) => {
    const apply = prototype.apply;
    prototype.apply = function (/** @type {Compiler} */ compiler) {
      apply.call(this, compiler);
      if (!compiler.webpack) return;
      const { plugins } = compiler.options;
      const listed = plugins.findIndex(isOurs);
      if (listed >= 0) plugins.unshift(...plugins.splice(listed, 1));
      else if (always) plugins.unshift(new (require("./index.cjs"))());
    };
  });
}

module.exports = { attach };
