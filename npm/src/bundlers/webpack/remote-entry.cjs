// How a remote's entry script gets its values. It runs on another app's page, which has no data block
// for it, and often on another origin, where a request for unbake-env.js would need CORS headers.
//
// - An entry with a stable name, such as remoteEntry.js, holds the values itself.
// - A hashed entry must never change. If it is a module, it imports unbake-env.js. Otherwise it adds a
//   script element for that file, and loads its chunks when that script has run.
"use strict";

const { compact } = require("../../core/runtime.cjs");
const { escapeRegExp } = require("../../core/text.cjs");

/** @import { Chunk, Compilation } from "webpack" */
/** @import { Code } from "../../core/code.cjs" */
/** @import { Edit } from "../../core/edits.cjs" */

/**
 * Whether `chunk` is the entry of a Module Federation remote, which webpack calls a container.
 * @type {(chunk: Chunk, compilation: Compilation) => boolean}
 */
const isContainer = (chunk, { chunkGraph }) =>
  [...(chunkGraph?.getChunkEntryModulesIterable(chunk) ?? [])].some((module) =>
    module.identifier().startsWith("container entry"),
  );

/**
 * Whether other apps load `chunk`: as a container, or as a library, the way single-spa does.
 * @type {(chunk: Chunk, compilation: Compilation) => boolean}
 */
function isRemoteEntry(chunk, compilation) {
  if (compilation.compiler.isChild()) return false;
  const { library, libraryTarget = "var" } = /** @type {any} */ (compilation.outputOptions);
  return Boolean(library) || libraryTarget !== "var" || isContainer(chunk, compilation);
}

/**
 * Runs in the browser, so it refers to nothing outside itself and keeps to old syntax.
 *
 * Defines a look-up function that installs the real one at its first call. By then the state has
 * normally arrived. If not, `install` falls back to a blocking request.
 * @param {any} scope The global object.
 * @param {string} name The look-up function's.
 * @param {string} file unbake-env.js, relative to this script.
 * @param {(scriptUrl?: string) => void} install
 */
function installAtFirstUse(scope, name, file, install) {
  var page = scope.document;
  var here = page && page.currentScript && page.currentScript.src;
  // The state is at hand if the page has this app's data block, or has loaded the app before.
  if (!here || scope[name] || scope[name + "_"]) return install();
  /** @type {any} */
  var waiting = function () {
    scope[name] = 0;
    try {
      install(here);
    } finally {
      scope[name] = scope[name] || waiting;
    }
    return scope[name].apply(0, arguments);
  };
  waiting.stateUrl = new URL(file, here).href;
  scope[name] = waiting;
}

/**
 * Runs in the browser. Wraps the bundler's function that loads a chunk, so that it waits for the state.
 * The bundler's own script loader adds the nonce and Trusted Types that the page's policy asks for.
 * @param {any} bundler `__webpack_require__`
 * @param {string | undefined} stateUrl Unset if the state is there already.
 */
function delayChunks(bundler, stateUrl) {
  if (!stateUrl) return;
  /** @type {Function} */
  var loadChunk;
  // The bundler defines its script loader further down in the same script.
  var loaded = Promise.resolve().then(function () {
    return new Promise(function (done) {
      if (bundler.l) bundler.l(stateUrl, done);
      else done(0);
    });
  });
  Object.defineProperty(bundler, "e", {
    enumerable: true,
    set: function (original) {
      loadChunk = original;
    },
    get: function () {
      var original = loadChunk;
      return function () {
        var parameters = arguments;
        return loaded.then(function () {
          return original.apply(bundler, parameters);
        });
      };
    },
  });
}

/**
 * Runs in the browser. Has the public path looked up when it is used, unless the app sets its own.
 * @param {any} bundler `__webpack_require__`
 * @param {() => string} publicPath
 */
function delayPublicPath(bundler, publicPath) {
  Object.defineProperty(bundler, "p", {
    enumerable: true,
    get: function () {
      return publicPath();
    },
    set: function (own) {
      publicPath = function () {
        return own;
      };
    },
  });
}

/**
 * Takes the place of `code.runtime(envFile)` in a hashed entry that is not a module.
 * @type {(code: Code, envFile: string) => string}
 */
const delayedRuntime = (code, envFile) =>
  `(${compact(installAtFirstUse)})(globalThis,'${code.global}','${envFile}',` +
  `function(here){${code.runtime(envFile, "here")}});`;

/**
 * The edits that keep such an entry from reading the state before it has arrived.
 * @type {(script: string, code: Code) => Edit[]}
 */
function delayEdits(script, code) {
  /** @type {Edit[]} */
  const edits = [];
  // These statements each start a line of the bundler's runtime, after a comment in webpack.
  const statement = (/** @type {string} */ rest) =>
    new RegExp(String.raw`^((?:/\*+/)?[ \t]*)(__webpack_require__)\.${rest}`, "m").exec(script);
  const loader = statement("e = ");
  if (loader) {
    const at = loader.index + loader[1].length;
    const text = `(${compact(delayChunks)})(${loader[2]},${code.global}.stateUrl);`;
    edits.push({ start: at, end: at, text: `;${text}` });
  }
  const base = statement(escapeRegExp(`p = ${code.prefix} + ""`));
  if (base) {
    const text = `;(${compact(delayPublicPath)})(${base[2]},function(){return ${code.prefix}})`;
    edits.push({ start: base.index + base[1].length, end: base.index + base[0].length, text });
  }
  return edits;
}

module.exports = { delayEdits, delayedRuntime, isContainer, isRemoteEntry };
