// How values reach workers. A classic worker loads unbake-env.js with `importScripts`, which the
// runtime does by itself. A module worker cannot call that, so it gets a static import of the file.
"use strict";

const { keyOf, pathOf, stringOf, walk } = require("../../core/syntax.cjs");

/** @import { Code } from "../../core/code.cjs" */
/** @import { Edit } from "../../core/edits.cjs" */
/** @import { Node } from "../../core/syntax.cjs" */

const WORKER_QUERY = /[?&](shared)?worker\b/;
const INLINE_WORKER = /^(?=.*[?&]inline\b).*[?&](shared)?worker\b/;
/** Matches every module that may start a worker. */
const STARTS_WORKER = /[?&](shared)?worker\b|new\s+(Shared)?Worker\s*\(/;

/** Our import of unbake-env.js, as a minifier may have left it. */
const ENV_IMPORT = /import\s?["'`][./]+unbake-env\.js["'`]/;

/**
 * The workers that `program` starts, where its code shows whether as a module or as a classic script.
 * @param {Node} program
 * @param {string} format Vite's `worker.format`, which decides that for `import Worker from "./a?worker"`.
 * @returns {{ specifier: string, isModule: boolean }[]}
 */
function startedWorkers(program, format) {
  /** @type {{ specifier: string, isModule: boolean }[]} */
  const found = [];
  /** @type {(source: string, isModule: boolean) => void} */
  const add = (source, isModule) => void found.push({ specifier: source.split("?")[0], isModule });
  /** @type {Map<string, string>} The sources of `import url from "./a?worker&url"`, by local name. */
  const urls = new Map();
  walk(program, (node) => {
    const source = stringOf(node.source);
    if (source && WORKER_QUERY.test(source) && !INLINE_WORKER.test(source)) {
      if (/[?&]url\b/.test(source)) urls.set(node.specifiers?.[0]?.local.name, source);
      else add(source, format === "es");
    }
    const [url, options = { properties: [] }] = node.arguments ?? [];
    if (!url) return;
    const isUrl = url.type === "NewExpression" && pathOf(url.callee) === "URL";
    const specifier = isUrl ? stringOf(url.arguments[0]) : urls.get(url.name);
    if (!specifier) return;
    /** @type {Node[] | undefined} */
    const properties = options.properties;
    const type = properties?.find((it) => keyOf(it) === "type");
    if (stringOf(type?.value) === "module" || keyOf(node.callee) === "addModule")
      add(specifier, true);
    else if (properties && /Worker$/.test(pathOf(node.callee) ?? "")) add(specifier, false);
  });
  return found;
}

/**
 * Decides which workers get the static import. Vite makes one file of a source, however often it is
 * started, and an import is a syntax error in a classic worker. So a source that is started in both
 * ways gets none, and as a module it requests unbake-env.js itself.
 */
class ModuleWorkers {
  /** @type {Set<string>} */
  #asModule = new Set();
  /** @type {Set<string>} */
  #asClassic = new Set();
  /**
   * The source of each output file that has been given the import.
   * @type {Map<string, string>}
   */
  #withImport = new Map();

  /** @type {(id: string, isModule: boolean) => void} */
  started(id, isModule) {
    (isModule ? this.#asModule : this.#asClassic).add(id);
  }

  /**
   * Whether the worker with this source is only known to be started as a module.
   * @param {string} id
   */
  has(id) {
    return this.#asModule.has(id) && !this.#asClassic.has(id);
  }

  /** @type {(fileName: string, id: string) => void} */
  gotImport(fileName, id) {
    this.#withImport.set(fileName, id);
  }

  /**
   * Vite builds a worker as soon as one module starts it. If a later module has started it as a classic
   * worker, this blanks the import out again, which keeps the source map right.
   * @param {import("vite").Rollup.OutputAsset} file Of the app's bundle.
   */
  removeWrongImport(file) {
    if (!this.#asClassic.has(this.#withImport.get(file.fileName) ?? "")) return;
    const text = Buffer.from(file.source).toString();
    file.source = text.replace(ENV_IMPORT, (it) => " ".repeat(it.length));
  }
}

/**
 * An inline worker has no URL to load anything from, so its page puts the values before its text.
 * @param {string} wrapper The module that Vite generates for `?worker&inline`.
 * @param {Code} code
 * @returns {Edit | undefined}
 */
function inlineWorkerEdit(wrapper, code) {
  const declaration = /const (jsContent|encodedJs) = /.exec(wrapper);
  if (!declaration) return undefined;
  const [before, after] = code.provide("\0").split("\0");
  let text = `"${before}" + JSON.stringify(${code.state}) + "${after}"`;
  if (declaration[1] === "encodedJs") {
    // Base64 texts can be joined only at a multiple of three bytes.
    const bytes = `unescape(encodeURIComponent(${text}))`;
    text = `(function (s) { return btoa(s + "   ".slice(s.length % 3)); })(${bytes})`;
  }
  const at = declaration.index + declaration[0].length;
  return { start: at, end: at, text: `${text} + ` };
}

module.exports = { INLINE_WORKER, STARTS_WORKER, ModuleWorkers, inlineWorkerEdit, startedWorkers };
