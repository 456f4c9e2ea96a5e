// Adds our plugin to every Vite build of this process. Vite is an ES module, so this takes a module
// loader hook, which costs a thread on older Node versions: processes that cannot run Vite get none.
"use strict";

const Module = require("node:module");
const { pathToFileURL } = require("node:url");
const { isMainThread } = require("node:worker_threads");

const OTHER_TOOLS =
  /(^|[\\/])(npm|npx|npm-cli|npx-cli|pnpm|yarn|yarnpkg|corepack|tsc|vue-tsc|svelte-check|eslint|next|react-scripts|vue-cli-service|webpack|processChild)(\.[cm]?js)?$/;

function mayRunVite() {
  const script = process.argv[1] ?? "";
  if (!isMainThread || OTHER_TOOLS.test(script)) return false;
  if (/[\\/]vite(\.js)?$/.test(script)) return true;
  try {
    return Boolean(require.resolve("vite", { paths: [process.cwd(), script] }));
  } catch {
    return false;
  }
}

/**
 * Vite's module, with `resolveConfig` wrapped if it is defined there. Every way of building, from
 * the command line or the API, goes through that function.
 * @template {{ source?: unknown }} Loaded
 * @param {string} url
 * @param {Loaded} loaded
 * @returns {Loaded}
 */
function patch(url, loaded) {
  if (!url.includes("vite/dist/node/") || !loaded.source) return loaded;
  const source = Buffer.from(/** @type {string} */ (loaded.source)).toString();
  if (!source.includes("\nasync function resolveConfig(")) return loaded;
  const wrap = `\nresolveConfig = globalThis[Symbol.for("unbake.vite")](resolveConfig);\n`;
  return { ...loaded, source: source + wrap };
}

/** @typedef {(config: import("vite").InlineConfig, ...rest: unknown[]) => unknown} ResolveConfig */

/** @type {(resolveConfig: ResolveConfig) => ResolveConfig} */
const withPlugin =
  (resolveConfig) =>
  async (config, command, ...rest) => {
    if (command !== "build") {
      const app = require("./app.cjs").currentApp();
      return resolveConfig(app?.hooks.serve?.(app, config) ?? config, command, ...rest);
    }
    const { plugins } = require("./plugin.cjs");
    const watch = require("./config.cjs").watch();
    try {
      const ours = plugins({ attached: true });
      return await resolveConfig({ ...config, plugins: [config.plugins, ours] }, command, ...rest);
    } finally {
      watch.stop();
    }
  };

function attach() {
  if (mayRunVite()) wrapResolveConfig(withPlugin);
}

/** @param {(resolveConfig: ResolveConfig) => ResolveConfig} wrap */
function wrapResolveConfig(wrap) {
  Object.assign(globalThis, { [Symbol.for("unbake.vite")]: wrap });
  /** @typedef {(url: string, context: object, next: Function) => object} Load */
  const { registerHooks } = /** @type {{ registerHooks?(hooks: { load: Load }): void }} */ (Module);
  // Node 22 has `registerHooks` too, but there it breaks other tools' asynchronous hooks.
  if (registerHooks && parseInt(process.versions.node) >= 25) {
    registerHooks({ load: (url, context, next) => patch(url, next(url, context)) });
  } else {
    Module.register?.("./loader.mjs", pathToFileURL(__filename));
  }
}

module.exports = { attach, patch, wrapResolveConfig };
