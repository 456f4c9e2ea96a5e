// Watches which variables the app reads in the workers that prerender it. While those keep their
// values, the build's pages are right and are served as they are.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const path = require("node:path");
const { isPublic } = require("../server/internals.cjs");
const { file, readPlan, tell } = require("./plan.cjs");

/** @import { Hook } from "./plan.cjs" */

/**
 * @typedef {object} Read
 * @property {string} name `*` if the app listed the variables.
 * @property {string} [page] The page that was rendering, unless a module read it while it loaded.
 * @property {string} [file] Otherwise, the compiled file that read it.
 */

/** @type {AsyncLocalStorage<string>} */
const currentPage = new AsyncLocalStorage();

/** @type {<T>(page: string, work: () => T) => T} */
const asPage = (page, work) => currentPage.run(page, work);

const OF_THE_FRAMEWORK = /^(_*NEXT_|NODE_|UNBAKE_|TURBOPACK|__|(NO|FORCE)_COLOR$)/;
const LOADS_MODULES = /(webpack-|webpack-api-|\[turbopack\]_)runtime\.js$|^node:internal\/modules/;

/** The files of the functions that are running, innermost first. */
function callers() {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, {
    stackTraceLimit: 20,
    prepareStackTrace: (/** @type {Error} */ _, /** @type {unknown} */ sites) => sites,
  });
  const sites = /** @type {NodeJS.CallSite[]} */ (/** @type {unknown} */ (new Error().stack));
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites.flatMap((site) => site.getFileName() ?? []).filter((name) => name !== __filename);
}

let isWatching = false;

/** @param {string} next Next.js's `dist` folder. */
function watch(next) {
  const plan = isWatching ? undefined : readPlan();
  isWatching = true;
  if (!plan) return;
  Object.assign(process.env, plan.values);
  separateDataCache(next);
  tell("watched", true);

  const { workAsyncStorage } = require(`${next}/server/app-render/work-async-storage.external.js`);
  /** @type {Set<string>} */
  const known = new Set();
  /** @param {string | symbol} name */
  const note = (name) => {
    if (typeof name !== "string" || known.has(name)) return;
    if (OF_THE_FRAMEWORK.test(name) && !isPublic(name)) return;
    const stack = callers();
    const [reader = "node:"] = stack;
    if (reader.startsWith("node:") || reader.startsWith(next)) return;
    const page = currentPage.getStore() ?? workAsyncStorage.getStore()?.route;
    const isLoading = !page || stack.some((it) => LOADS_MODULES.test(it));
    // Only an export names pages. For a server it is enough that the variable was read.
    const read = !plan.isExport ? { name } : isLoading ? { name, file: reader } : { name, page };
    const key = plan.isExport ? JSON.stringify(read) : name;
    if (!known.has(key)) tell("read", read);
    known.add(key);
  };
  process.env = new Proxy(process.env, {
    get: (env, name) => (note(name), Reflect.get(env, name)),
    has: (env, name) => (note(name), Reflect.has(env, name)),
    getOwnPropertyDescriptor: (env, name) => (
      note(name),
      Reflect.getOwnPropertyDescriptor(env, name)
    ),
    ownKeys: (env) => (note("*"), Reflect.ownKeys(env)),
    // The real object refuses the partial descriptor that a proxy's default `set` would pass.
    set: (env, name, value) => Reflect.set(env, name, value),
  });
}

/**
 * Cached data outlives a build. A hit would hide a read from us, and a plain build must not get
 * what was computed from a stand-in.
 * @param {string} next
 */
function separateDataCache(next) {
  const { prototype } = require(
    `${next}/server/lib/incremental-cache/file-system-cache.js`,
  ).default;
  const { getFilePath } = prototype;
  prototype.getFilePath = function (/** @type {unknown[]} */ ...parameters) {
    const usual = getFilePath.apply(this, parameters);
    const isData = path.basename(path.dirname(usual)) === "fetch-cache";
    return isData ? path.join(file("data"), path.basename(usual)) : usual;
  };
}

/**
 * Each task that runs app code in a worker begins with one of these two.
 * @type {(hook: Hook, ...parameters: unknown[]) => unknown}
 */
function loadComponents({ original, next }, ...parameters) {
  watch(next);
  return original(...parameters);
}

module.exports = { asPage, exportPages: loadComponents, loadComponents };
