// Reports which variables the app's code reads while pages are rendered, and where it reads them.
"use strict";

const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { isInside, readText } = require("../../core/files.cjs");
const { isAmbient } = require("../../core/names.cjs");
const { callSites } = require("../../core/stack.cjs");

/**
 * @typedef {object} Read
 * @property {string} name `*` if the code listed the variables.
 * @property {string} [route] The route that was being rendered.
 * @property {string} file The compiled file that read it.
 * @property {number} position Where in that file.
 * @property {boolean} isLoading Whether it was read at a module's top level, and so matters to
 *   every page that imports the module.
 */

const LOADS_MODULES = /(webpack-|webpack-api-|\[turbopack\]_)runtime\.js$|^node:internal\/modules/;
const OURS = path.resolve(__dirname, "../..");

/** The call stack, innermost first, without our own frames and the engine's. */
function callers() {
  return callSites(20)
    .map((site) => ({ file: site.getFileName() ?? "", position: site.getPosition() }))
    .filter(({ file }) => file && !isInside(file, OURS));
}

/**
 * The package `debug`, which many servers load, lists the variables only to find its own.
 * @type {(file: string, position: number) => boolean}
 */
function isListingOfDebug(file, position) {
  const text = readText(file.startsWith("file:") ? fileURLToPath(file) : file);
  return text.slice(position, position + 100).includes("/^debug_/i");
}

/**
 * @param {object} watcher
 * @param {(read: Read) => void} watcher.onRead
 * @param {() => string | undefined} watcher.currentRoute
 * @param {(file: string) => boolean} [watcher.ignores] Whether a file's reads are the framework's
 *   own.
 * @param {boolean} [watcher.reportsEachPlace] Whether to report every place that reads a name. By
 *   default, only each route's first read of a name is reported.
 */
function watchReads({ onRead, currentRoute, ignores, reportsEachPlace }) {
  /** @type {Set<string>} */
  const known = new Set();
  /** @type {string | undefined} The file that has just listed the variables, and may read each. */
  let lister;
  /** @type {Map<string, boolean>} Whether each place that lists the variables is in `debug`. */
  const listings = new Map();

  /** @type {(name: string | symbol, isSet?: boolean) => void} */
  function note(name, isSet) {
    if (typeof name !== "string" || isAmbient(name) || name in Object.prototype) return;
    const route = currentRoute();
    const seen = `${name} ${route}`;
    if (name !== "*" && !reportsEachPlace && known.has(seen)) return;
    const stack = callers();
    const [{ file, position } = { file: "node:", position: 0 }] = stack;
    if (file.startsWith("node:") || ignores?.(file) || (isSet && file === lister)) return;
    const place = `${file}:${position}`;
    if (name === "*" && !listings.has(place)) listings.set(place, isListingOfDebug(file, position));
    if (listings.get(place)) return;
    if (name === "*") {
      lister = file;
      queueMicrotask(() => (lister = undefined));
    }
    const isLoading = stack.some((it) => LOADS_MODULES.test(it.file));
    /** @type {Read} */
    const read = { name, route, file, position, isLoading };
    const key = JSON.stringify(read);
    if (!known.has(key)) onRead(read);
    known.add(key).add(seen);
  }

  /** @type {(trap: Function) => (env: NodeJS.ProcessEnv, name: string | symbol) => any} */
  const noted = (trap) => (env, name) => (note(name, name in env), trap(env, name));
  process.env = new Proxy(process.env, {
    get: noted(Reflect.get),
    has: noted(Reflect.has),
    getOwnPropertyDescriptor: noted(Reflect.getOwnPropertyDescriptor),
    ownKeys: (env) => (note("*"), Reflect.ownKeys(env)),
    // The real object refuses the partial descriptor that a proxy's default `set` would pass.
    set: (env, name, value) => Reflect.set(env, name, value),
  });
}

module.exports = { watchReads };
