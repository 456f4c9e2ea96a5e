// Adds our plugin to every Vite build of this process. Vite is an ES module, so this takes a module
// loader hook, which costs a thread on older Node versions: processes that cannot run Vite get none.
"use strict";

const Module = require("node:module");
const { pathToFileURL } = require("node:url");
const { isMainThread } = require("node:worker_threads");

const OTHER_TOOLS =
  /(^|[\\/])(npm|npx|npm-cli|npx-cli|pnpm|yarn|yarnpkg|corepack|tsc|vue-tsc|svelte-check|eslint|next|react-scripts|vue-cli-service|webpack|processChild)(\.[cm]?js)?$/;

/** The name of the global function that a patched module calls, to have its own functions wrapped. */
const WRAP = "unbake.wrap";

function mayRunVite() {
  const script = process.argv[1] ?? "";
  if (!isMainThread || OTHER_TOOLS.test(script)) return false;
  if (/[\\/](vite|astro|nux[ti]|quasar)(\.m?js)?$/.test(script)) return true;
  try {
    return Boolean(require.resolve("vite", { paths: [process.cwd(), script] }));
  } catch {
    return false;
  }
}

/** @type {[id: string, module: string, name: string][] | undefined} */
let wrapsOfFrameworks;

/**
 * The functions to wrap in the module at `url`: any that a framework's JSON file lists under `wraps`,
 * and two of Vite's. Every Vite build calls `resolveConfig`, whether it starts from the command line or
 * the API.
 * @param {string} url
 * @returns {[id: string, module: string, name: string][]}
 */
function wrappedIn(url) {
  if (url.includes("vite/dist/node/"))
    return ["resolveConfig", "loadEnv"].map((it) => ["vite", url, it]);
  wrapsOfFrameworks ??= require("../../core/frameworks.cjs")
    .frameworks()
    .flatMap(([id, { wraps = {} }]) =>
      Object.entries(wraps).flatMap(([module, names]) =>
        names.map((name) => /** @type {[string, string, string]} */ ([id, module, name])),
      ),
    );
  return wrapsOfFrameworks.filter(([, module]) => url.endsWith(module));
}

/**
 * Appends code to a loaded module that replaces each function to wrap, if the module defines it.
 * @template {{ source?: unknown }} Loaded
 * @param {string} url
 * @param {Loaded} loaded
 * @returns {Loaded}
 */
function patch(url, loaded) {
  const wrapped = /\/(dist|src|lib)\//.test(url) && loaded.source ? wrappedIn(url) : [];
  if (wrapped.length === 0) return loaded;
  const source = Buffer.from(/** @type {string} */ (loaded.source)).toString();
  const lines = wrapped
    .filter(([, , name]) =>
      new RegExp(`^(export )?(async )?(function|class) ${name}\\b`, "m").test(source),
    )
    .map(([id, , name]) => {
      const parameters = `"${id}", "${name}", ${name}, import.meta.url`;
      return `\n${name} = globalThis[Symbol.for("${WRAP}")](${parameters});\n`;
    });
  return lines.length > 0 ? { ...loaded, source: source + lines.join("") } : loaded;
}

/** @typedef {(config: import("vite").InlineConfig, ...rest: unknown[]) => unknown} ResolveConfig */

/** @type {(resolveConfig: ResolveConfig) => ResolveConfig} */
const withPlugin =
  (resolveConfig) =>
  async (config, command, ...rest) => {
    if (command !== "build") {
      const app = require("./app.cjs").currentApp();
      const served = app?.hooks.serve?.(app, config) ?? config;
      // Tools resolve a config for the dev server only to load code. What it reads then is not built.
      return require("../../core/trace/index.cjs").untraced(() =>
        resolveConfig(served, command, ...rest),
      );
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
  /** @type {(id: string, name: string, original: any, module: string) => unknown} */
  const wrapped = (id, name, original, module) => {
    if (id === "vite" && name === "loadEnv") return require("./load-env.cjs").withTrace(original);
    if (id === "vite") return wrap(original);
    if (require("../../core/session.cjs").isObserver) return original;
    return require("../../core/frameworks.cjs").hooksOf(id).wraps[name](original, module);
  };
  Object.assign(globalThis, { [Symbol.for(WRAP)]: wrapped });
  // Load the frameworks' JSON files now. With `registerHooks`, a `require` inside the hook would call
  // the hook again.
  wrappedIn("");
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
