// Runs a webpack config in the observer. Any program may have made that config, so the whole
// program runs again, until it creates its compiler.
"use strict";

const Module = require("node:module");
const { pathToFileURL } = require("node:url");
const { types } = require("node:util");
const { onLoad } = require("../../core/modules.cjs");
const { snapshot } = require("../../core/observe/snapshot.cjs");
const { callers, isOwn } = require("../../core/observe/witness.cjs");
const { onCompiler } = require("./attach.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Resolver } from "../../core/observe/observer.cjs" */

const OPTIONS = /** @type {const} */ (["entry", "externals", "module", "resolve"]);

/**
 * @param {{ main: string, index: number }} details `index` counts the program's compilers.
 * @param {string} webpack
 * @returns {Resolver}
 */
function resolver({ main, index }, webpack) {
  /** @type {(snapshot: import("../../core/observe/analysis.cjs").Snapshot) => void} */
  let done;
  let count = 0;
  /** @type {Record<string, unknown>[]} */
  let tables = [];
  const drivers = new Set([main]);
  let hasModules = false;

  onLoad("webpack/lib/WebpackOptionsApply.js", ({ prototype }) => {
    prototype.process = () => {};
  });
  onCompiler((compiler) => {
    Object.assign(compiler, { run() {}, watch() {} });
    if (count++ !== index) return;
    callers().forEach((file) => drivers.add(file));
    compiler.webpack.DefinePlugin.prototype.apply = function () {
      tables.push(this.definitions);
    };
    tables = [];
    const before = describe(compiler);
    compiler.hooks.environment.tap("unbake", () => done(snapshot({ ...before, tables })));
  });

  // `require` runs an ES module only once. After this error, webpack-cli imports it instead.
  const loader = /** @type {any} */ (Module);
  const load = loader._load;
  /** @type {(request: string, parent?: NodeJS.Module, ...rest: unknown[]) => unknown} */
  loader._load = (request, parent, ...rest) => {
    const loaded = load.call(loader, request, parent, ...rest);
    const isConfig = parent?.filename?.includes("webpack-cli") && /^(\/|\w:)/.test(request);
    if (!isConfig || !isOwn(request) || !types.isModuleNamespaceObject(loaded)) return loaded;
    hasModules = true;
    throw Object.assign(new Error("an ES module"), { code: "ERR_REQUIRE_ESM" });
  };

  return {
    resolve: () =>
      new Promise((resolve, reject) => {
        [done, count] = [resolve, 0];
        for (const file of [main, require.resolve(`${webpack}bin/webpack.js`)])
          delete require.cache[file];
        if (isModule(main)) import(pathToFileURL(main).href).catch(reject);
        else load.call(loader, main, null, true);
      }),
    // commander keeps one program for the whole process.
    drivers: () =>
      [
        ...drivers,
        ...Object.keys(require.cache).filter((it) => /[\\/]commander[\\/]/.test(it)),
      ].filter((file) => !file.startsWith(webpack)),
    get hasModules() {
      return hasModules || isModule(main);
    },
  };
}

/** @param {string} file */
function isModule(file) {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  const [fs, path] = [require("node:fs"), require("node:path")];
  for (let dir = path.dirname(file); dir !== path.dirname(dir); dir = path.dirname(dir)) {
    const manifest = path.join(dir, "package.json");
    if (fs.existsSync(manifest)) return require(manifest).type === "module";
  }
  return false;
}

/** @param {Compiler} compiler */
function describe({ options }) {
  const plugins = /** @type {any[]} */ (options.plugins).map((plugin) => [
    plugin?.constructor.name,
    { ...(plugin?.userOptions ?? plugin?.options) },
  ]);
  return {
    base: options.output.publicPath,
    options: { ...Object.fromEntries(OPTIONS.map((name) => [name, options[name]])), plugins },
    dev: options.devServer,
  };
}

module.exports = { resolver };
