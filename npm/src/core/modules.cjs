// Lets an adapter see a CommonJS module as it loads, as tracing agents do.
"use strict";

const Module = require("node:module");

/** @typedef {(exports: any, filename: string, module: NodeJS.Module) => unknown} Listener */

/** @type {[string, Listener][]} */
const listeners = [];

/**
 * @param {NodeJS.Module} module
 * @param {[string, Listener][]} recipients
 */
function notify(module, recipients) {
  const name = module.filename.replaceAll("\\", "/");
  for (const [suffix, listener] of recipients) {
    const replacement = name.endsWith(suffix) && listener(module.exports, module.filename, module);
    if (replacement) module.exports = replacement;
  }
}

/** Bun compiles modules by itself, but lets `require` be replaced. */
function watchRequire() {
  const { prototype, _resolveFilename } = /** @type {any} */ (Module);
  const load = prototype.require;
  const known = new WeakSet(Object.values(require.cache).flatMap((it) => (it?.loaded ? it : [])));
  prototype.require = function (/** @type {string} */ request) {
    const exports = load.call(this, request);
    const name = request.slice(request.lastIndexOf("/")).replace(/(\.js)?$/, ".js");
    if (!listeners.some(([suffix]) => suffix.endsWith(name))) return exports;
    const module = require.cache[_resolveFilename(request, this)];
    if (!module?.loaded || known.has(module)) return exports;
    known.add(module);
    notify(module, listeners);
    return module.exports;
  };
}

/**
 * Calls `listener` for each module whose path ends in `suffix`, loaded already or later. What it
 * returns, if anything, replaces the module's exports.
 * @param {string} suffix With forward slashes.
 * @param {Listener} listener
 */
function onLoad(suffix, listener) {
  if (listeners.length === 0 && "bun" in process.versions) watchRequire();
  else if (listeners.length === 0) {
    const prototype = /** @type {any} */ (Module.prototype);
    const compile = prototype._compile;
    // Hook `_compile` and not `load`: by the end of `load`, Node 20 has already fixed the exports
    // that an `import` of the module gets.
    prototype._compile = function (/** @type {unknown[]} */ ...parameters) {
      const result = compile.apply(this, parameters);
      if (this.filename) notify(this, listeners);
      return result;
    };
  }
  listeners.push([suffix, listener]);
  for (const module of Object.values(require.cache)) {
    if (module?.loaded && module.filename) notify(module, [[suffix, listener]]);
  }
}

/**
 * A copy of a module's exports, with `name` replaced. It cannot be assigned in place, because
 * compilers define exports as read-only getters.
 * @param {object} exports
 * @param {string} name
 * @param {unknown} value
 */
function withExport(exports, name, value) {
  const properties = Object.getOwnPropertyDescriptors(exports);
  return Object.defineProperties({}, { ...properties, [name]: { value, enumerable: true } });
}

/**
 * Loads a module, and replaces one of its functions for all who require it from now on.
 * @param {string} request
 * @param {string} name
 * @param {(original: (...all: any[]) => any) => (...all: any[]) => unknown} wrap
 */
function replaceExport(request, name, wrap) {
  const exports = require(request);
  const module = /** @type {NodeJS.Module} */ (require.cache[require.resolve(request)]);
  module.exports = withExport(exports, name, wrap(exports[name]));
}

module.exports = { onLoad, replaceExport, withExport };
