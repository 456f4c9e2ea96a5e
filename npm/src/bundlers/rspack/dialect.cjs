// The dialect of Rspack 1 and 2.
"use strict";

const { assetSteps } = require("../webpack/webpack5.cjs");
const { unsupported } = require("../webpack/relied-on.cjs");
const { rewriteModules } = require("./modules.cjs");

/** @import { Dialect } from "../webpack/types.js" */

/** @type {(exports: any) => Dialect} */
function dialect(exports) {
  const name = `Rspack ${exports.rspackVersion}`;
  return {
    id: "rspack",
    name,
    exports,
    reliedOn: [
      "exports.node.NodeEnvironmentPlugin",
      "exports.WebpackOptionsApply",
      "exports.sources.SourceMapSource",
      "compiler.hooks.finishMake",
      "compilation.hooks.chunkHash",
      "compilation.moduleGraph.getModule",
      "compilation.rebuildModule",
    ],
    tableOf(/** @type {any} */ plugin) {
      if (!plugin._args) throw unsupported(name, ["DefinePlugin._args"]);
      return plugin._args[0];
    },
    ...assetSteps(exports),
    rewriteModules,

    separateCache(/** @type {any} */ { options }, version) {
      // Rspack 1 has the cache under `experiments`.
      for (const cache of [options.cache, options.experiments.cache]) {
        if (cache?.type !== "persistent") continue;
        const places = ["directory", "location"].filter((it) => cache.storage?.[it]);
        if (places.length === 0) throw unsupported(name, ["cache.storage.directory"]);
        for (const place of places) cache.storage[place] += "-unbake";
        cache.version += `|${version}`;
      }
    },
  };
}

module.exports = { dialect };
