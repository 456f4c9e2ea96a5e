// Finds each Rspack compiler of this process. From there on, the webpack adapter does the work.
"use strict";

const path = require("node:path");
const { onLoad } = require("../../core/modules.cjs");
const { createPlugin } = require("../webpack/attach.cjs");
const { afterFirstPlugin, putPluginFirst } = require("../webpack/compilers.cjs");

/** @import { Tool } from "../webpack/types.js" */

const CORE = "/@rspack/core/dist/index.js";
const BINDING = "/@rspack/binding/binding.js";

/**
 * Calls `listener` with the path of @rspack/core when it starts to create a compiler.
 *
 * Rspack 2 is an ES module, so our hook on `require` does not see it load, and a hook on `import` would
 * cost a thread in every process. But Rspack does `require` its native binding, and each compiler first
 * creates a JsResolverFactory from that binding. The caller of that constructor is @rspack/core.
 * @param {(file: string) => void} listener
 */
function onFirstUse(listener) {
  onLoad(BINDING, (binding, file) => {
    if (!binding.JsResolverFactory) {
      const { version } = require(path.join(file, "../package.json"));
      throw require("../webpack/relied-on.cjs").unsupported(`Rspack ${version}`, [
        "JsResolverFactory",
      ]);
    }
    binding.JsResolverFactory = new Proxy(binding.JsResolverFactory, {
      construct(original, parameters) {
        const [caller = ""] = require("../../core/observe/witness.cjs").callers();
        if (caller.replaceAll("\\", "/").endsWith(CORE)) listener(caller);
        return new original(...parameters);
      },
    });
  });
}

/** @type {Tool} */
const tool = {
  file: __filename,
  loadedBeforeConfig: [BINDING, CORE],
  onCompiler(listener) {
    const seen = new Set();
    /** @type {(exports: any, file: string) => void} */
    const hook = ({ rspack }, file) => {
      if (seen.has(file)) return;
      seen.add(file);
      const dialect = require("./dialect.cjs").dialect(rspack);
      require("../webpack/relied-on.cjs").check(dialect, { exports: rspack });
      afterFirstPlugin(rspack.node.NodeEnvironmentPlugin, (compiler) => {
        // Next.js has an adapter of its own.
        if (!process.env.NEXT_RSPACK) listener(compiler, dialect, path.resolve(file, "../.."));
      });
    };
    onLoad(CORE, hook);
    onFirstUse((file) => hook(require(file), file));
  },
};

const attach = () => putPluginFirst(tool, createPlugin);

module.exports = { attach, tool };
