// Wraps the functions of Next.js that a capture needs. Every Node process of a build loads this
// file, so each wrapper's code is loaded only when Next.js calls the function.
"use strict";

const { onLoad, withExport } = require("../../core/modules.cjs");

/**
 * For each module of Next.js: the export that we wrap, and our file and function that wrap it.
 * @type {[module: string, name: string, file: string, wrapper: string][]}
 */
const HOOKS = [
  ["build/index.js", "default", "main", "build"],
  ["lib/load-custom-routes.js", "default", "main", "loadCustomRoutes"],
  ["build/turbopack-build/index.js", "turbopackBuild", "main", "compile"],
  ["build/webpack-build/index.js", "webpackBuild", "main", "compile"],
  ["build/define-env.js", "getDefineEnv", "defines", "getDefineEnv"],
  ["build/webpack/plugins/define-env-plugin.js", "getDefineEnv", "defines", "getDefineEnv"],
  ["build/webpack-config.js", "default", "defines", "webpackConfig"],
  ["build/collect-build-traces.js", "collectBuildTraces", "static-pages", "collectBuildTraces"],
  ["build/utils.js", "copyTracedFiles", "static-pages", "copyTracedFiles"],
  ["build/utils.js", "isPageStatic", "prerender", "isPageStatic"],
  ["export/worker.js", "exportPages", "prerender", "exportPages"],
  ["server/load-components.js", "loadComponents", "prerender", "loadComponents"],
];

function attach() {
  for (const [module, name, file, wrapper] of HOOKS) {
    onLoad(`/next/dist/${module}`, (exports, filename) => {
      const original = exports[name];
      if (typeof original !== "function") return undefined;
      const next = filename.slice(0, -module.length);
      /** @param {unknown[]} parameters */
      const wrapped = (...parameters) =>
        require(`./build/${file}.cjs`)[wrapper]({ original, next }, ...parameters);
      return withExport(exports, name, wrapped);
    });
  }
}

module.exports = { attach };
