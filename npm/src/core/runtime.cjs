// The only code of ours that reaches a browser. The adapters paste its text into a bundle, after
// any transpiler has run, so it refers to nothing outside itself and keeps to old syntax.
"use strict";

/** @typedef {{ env: Record<string, string>, prefix: string, base: string }} State */

/**
 * Defines the global function `name`, through which a bundle reads its values:
 *
 *     name()                               the state
 *     name("unbake:X", fallback, or)       one variable
 *     name("unbake:*", others, prefixes)   a new object of `others` and the variables with a prefix
 *
 * A page has the state in a data block, which no Content-Security-Policy objects to. A worker gets
 * it from unbake-env.js, and so does a page that some other server renders.
 *
 * @param {any} scope The global object.
 * @param {string} name
 * @param {string} file unbake-env.js, relative to this script. Empty if the script reads nothing.
 * @param {string} [here] This script's URL, if it is a module.
 */
function install(scope, name, file, here) {
  var page = scope.document;
  var block = page && page.querySelector("script#" + name);
  /** @type {State} */
  var state = block ? JSON.parse(block.text) : scope[name + "_"];
  if (typeof scope[name] == "function" || !(state || file)) return;
  if (!state) {
    try {
      scope.importScripts(file);
      state = scope[name + "_"];
      // eslint-disable-next-line no-unused-vars -- `catch {` is too new for some targets.
    } catch (notClassicWorker) {
      var request = new XMLHttpRequest();
      var script = page && page.currentScript;
      request.open("GET", new URL(file, here || (script && script.src) || location.href), false);
      request.send();
      state = JSON.parse(request.response.replace(/^[^{]*|[^}]*$/g, ""));
    }
  }
  var env = Object.freeze(state.env);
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

module.exports = { install };
