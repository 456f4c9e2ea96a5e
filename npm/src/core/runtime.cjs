// The runtime: the code that gives a bundle its values in the browser. The adapters paste the text of
// `install` and `load` into a bundle after any transpiler has run. So these two functions must refer
// to nothing outside themselves, and must keep to ES5 syntax.
"use strict";

/** @typedef {{ env: Record<string, string>, prefix: string, base: string }} State */

/**
 * Loads the state from unbake-env.js, where there is no data block: in a worker, or on a page that
 * another server renders. It has to block, because the app's next statement may read a value.
 * @param {any} scope The global object.
 * @param {string} name The global that unbake-env.js sets.
 * @param {string} file Its URL.
 * @param {string} [here] The URL that `file` is relative to.
 * @param {XMLHttpRequest} [request] Never passed: a parameter is shorter than a `var`.
 * @returns {State}
 */
function load(scope, name, file, here, request) {
  try {
    scope.importScripts(file);
    // eslint-disable-next-line no-unused-vars -- `catch {` is too new for some targets.
  } catch (notClassicWorker) {
    request = new XMLHttpRequest();
    request.open("GET", new URL(file, here || location.href), false);
    request.send();
    file = request.response;
    scope[name] = JSON.parse(file.slice(file.indexOf("{"), file.lastIndexOf("}") + 1));
  }
  return scope[name];
}

/**
 * Puts the state into the global `name_`, and defines the function through which a bundle reads it:
 *
 *     name()                               the state
 *     name("unbake:X", fallback, or)       one variable
 *     name("unbake:*", others, prefixes)   `others`, with the variables that have a prefix added
 *
 * A page has the state in a data block. That is JSON and never runs, so every Content-Security-Policy
 * allows it.
 *
 * @param {any} scope The global object.
 * @param {string} name
 * @param {typeof load} [get] Left out if the script reads nothing, or is sure to have the state.
 * @param {string} [file] unbake-env.js, relative to this script.
 * @param {string} [here] This script's URL, if it is a module.
 */
function install(scope, name, get, file, here) {
  var page = scope.document;
  var block = page && page.querySelector("script#" + name);
  var script = page && page.currentScript;
  // If the block stayed, React would mistake it for one of the app's scripts when it hydrates the page.
  if (block) block.parentNode.removeChild(block);
  if (typeof scope[name] == "function") return;
  /** @type {State} */
  var state = block ? JSON.parse(block.text) : scope[name + "_"];
  if (!state && get && file) state = get(scope, name + "_", file, here || (script && script.src));
  if (!state) return;
  var env = Object.freeze(state.env);
  scope[name + "_"] = state;
  scope.__ENV = scope.__ENV || env;
  /** @type {(key?: string, other?: any, more?: any) => unknown} */
  scope[name] = function (key, other, more) {
    if (!key) return state;
    var value = env[key.slice(7)];
    if (key != "unbake:*") return value === undefined || (more && !value) ? other : value;
    for (key in env) {
      for (var i = 0; i < more.length; i++) if (!key.indexOf(more[i])) other[key] = env[key];
    }
    return other;
  };
}

/**
 * The text of a function that refers to nothing outside itself, on one line.
 * @param {Function} code
 */
const compact = (code) =>
  String(code)
    .replace(/\/\*\*[^]*?\*\/|^\s*\/\/.*/gm, "")
    .replace(/\s+/g, " ")
    .replace(/ ?([^\w" ]) ?/g, "$1");

/**
 * Code that runs `install`. It is one line, so a source map only has to move by that line.
 * @param {string} name
 * @param {string} [file]
 * @param {string} [here] Code for the script's own URL.
 */
function installCode(name, file, here = "0") {
  const loading = file ? `,${compact(load)},'${file}',${here}` : "";
  return `(${compact(install)})(globalThis,'${name}'${loading});`;
}

/**
 * An expression for the state that works without `install`. It is for Next.js, where we can replace
 * expressions but cannot put code before a bundle.
 * @param {string} name
 * @param {string} file The path of unbake-env.js, from the origin.
 */
const stateCode = (name, file) =>
  `(globalThis.${name}_||(${compact(load)})(globalThis,"${name}_",globalThis.origin+${JSON.stringify(file)}))`;

/**
 * The text of unbake-env.js, which leaves the state where `install` looks when there is no data block.
 * @param {string} name
 * @param {string} state JSON.
 */
const provideCode = (name, state) => `globalThis.${name}_=${state};`;

module.exports = { compact, install, installCode, provideCode, stateCode };
