// Runs a webpack or Rspack config in the observer. A config need not be a file: react-scripts, for one,
// makes it in code. So the whole program runs again, up to the point where it creates its compiler.
"use strict";

const Module = require("node:module");
const path = require("node:path");
const { types } = require("node:util");
const { leaves } = require("../../core/defines.cjs");
const { hooksOf } = require("../../core/frameworks.cjs");
const { ANY_NAME } = require("../../core/observe/candidates.cjs");
const { isModule, runScript } = require("../../core/observe/script.cjs");
const { snapshot } = require("../../core/observe/snapshot.cjs");
const { callers, isOwn } = require("../../core/observe/witness.cjs");
const { PSEUDO_DEFINITIONS } = require("./config.cjs");
const { describeHost, isFederationPlugin } = require("./federation.cjs");
const { describePages, isPagePlugin, optionsOf } = require("./pages.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Resolver } from "../../core/observe/observer.cjs" */
/** @import { Table, Tool } from "./types.js" */

const OPTIONS = /** @type {const} */ (["entry", "externals", "module", "resolve"]);

/**
 * @param {{ main: string, tool: string, index: number, framework: string }} details `index` says
 *   which of the program's compilers to describe.
 * @param {string} bundler
 * @returns {Resolver}
 */
function resolver({ main, tool, index, framework }, bundler) {
  /** @type {(snapshot: Promise<import("../../core/observe/analysis.cjs").Snapshot>) => void} */
  let done;
  let count = 0;
  const drivers = new Set([main]);
  let hasModules = false;
  const settings = hooksOf(framework)?.watchSettings?.();

  /** @type {Tool} */ (require(tool).tool).onCompiler((compiler, { exports, tableOf }) => {
    Object.assign(exports.WebpackOptionsApply.prototype, {
      process: (/** @type {any} */ it) => it,
    });
    Object.assign(compiler, { run() {}, watch() {} });
    if (count++ !== index) return;
    callers().forEach((file) => drivers.add(file));
    /** @type {Table[]} */
    const tables = [];
    exports.DefinePlugin.prototype.apply = function (/** @type {Compiler} */ target) {
      if (target === compiler) tables.push(tableOf(this));
    };
    const { pages, parameters } = describePages(compiler);
    Object.assign(pages, describeHost(compiler));
    const [before, ofFramework] = [describe(compiler), JSON.stringify(settings?.())];
    const finish = async () => {
      const aside = {
        [PSEUDO_DEFINITIONS.parameters]: await parameters,
        [PSEUDO_DEFINITIONS.settings]: ofFramework,
        [PSEUDO_DEFINITIONS.wholes]: wholes(tables),
      };
      return snapshot({ ...before, pages, tables: [...tables, aside] });
    };
    compiler.hooks.environment.tap("unbake", () => done(finish()));
  });

  // `require` would run a config that is an ES module only once. This error makes webpack-cli use
  // `import()` instead, which the observer can repeat.
  const loader = /** @type {any} */ (Module);
  const load = loader._load;
  /** @type {(request: string, parent?: NodeJS.Module, ...rest: unknown[]) => unknown} */
  loader._load = (request, parent, ...rest) => {
    const loaded = load.call(loader, request, parent, ...rest);
    // A CommonJS file has no parent if `import()` loaded it, as webpack-cli 7 does with every config.
    // Node then caches it as an ES module too, and would not run it again.
    if (!parent && request !== main && isOwn(request)) hasModules = true;
    const isConfig = parent?.filename?.includes("webpack-cli") && /^(\/|\w:)/.test(request);
    if (!isConfig || !isOwn(request) || !types.isModuleNamespaceObject(loaded)) return loaded;
    hasModules = true;
    throw Object.assign(new Error("an ES module"), { code: "ERR_REQUIRE_ESM" });
  };

  return {
    resolve: () =>
      new Promise((resolve, reject) => {
        [done, count] = [resolve, 0];
        delete require.cache[path.join(bundler, "bin/webpack.js")];
        runScript(main).catch(reject);
      }),
    // The modules to load afresh for each run. commander is among them: it keeps the parsed arguments.
    drivers: () =>
      [
        ...drivers,
        ...Object.keys(require.cache).filter((it) => /[\\/]commander[\\/]/.test(it)),
      ].filter((file) => !file.startsWith(bundler)),
    get hasModules() {
      return hasModules || isModule(main);
    },
  };
}

/**
 * The definitions in which an object, such as `"process.env": {…}`, admits any variable with a prefix.
 * config.cjs tells those from a table that has a separate key for each variable.
 * @param {Table[]} tables
 */
function wholes(tables) {
  const all = Object.assign({}, ...tables);
  const inner = Object.entries(all).flatMap(([key, definition]) =>
    leaves(key, definition).filter(([it]) => it !== key && it.endsWith(ANY_NAME)),
  );
  return Object.fromEntries(inner);
}

/** @param {Compiler} compiler */
function describe({ options }) {
  // The snapshot has definitions, page options and remotes as parts of their own, so leave them out here.
  const elsewhere = { title: 0, meta: 0, templateParameters: 0 };
  const plugins = /** @type {any[]} */ (options.plugins).map((plugin) => {
    const name = plugin?.constructor.name;
    if (name === "DefinePlugin") return name;
    if (isFederationPlugin(plugin)) return [name, { ...optionsOf(plugin), remotes: 0 }];
    return [name, { ...optionsOf(plugin), ...(isPagePlugin(plugin) && elsewhere) }];
  });
  return {
    base: options.output.publicPath,
    options: { ...Object.fromEntries(OPTIONS.map((name) => [name, options[name]])), plugins },
    dev: options.devServer,
  };
}

module.exports = { resolver };
