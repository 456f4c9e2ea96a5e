// How values reach workers. A classic one loads unbake-env.js with `importScripts`, and needs
// nothing from here.
"use strict";

const { keyOf, pathOf, stringOf, walk } = require("../../core/syntax.cjs");

/** @import { Code } from "../../core/code.cjs" */
/** @import { Edit } from "../../core/edits.cjs" */
/** @import { Node } from "../../core/syntax.cjs" */

const WORKER_QUERY = /[?&](shared)?worker\b/;
const INLINE_WORKER = /^(?=.*[?&]inline\b).*[?&](shared)?worker\b/;
/** Matches every module that may start a worker. */
const STARTS_WORKER = /[?&](shared)?worker\b|new\s+(Shared)?Worker\s*\(/;

/**
 * The workers that `program` starts as modules, whatever format they are built in. Those cannot call
 * `importScripts`, and a service worker or worklet has no other way to wait for a file, so they get
 * a static import. That would be a syntax error in a classic worker: hence only the sure cases.
 * @param {Node} program
 * @param {string} format Vite's `worker.format`.
 * @returns {string[]} Import specifiers.
 */
function moduleWorkers(program, format) {
  /** @type {string[]} */
  const found = [];
  /** @type {Map<string, string>} */
  const urls = new Map();
  walk(program, (node) => {
    const source = stringOf(node.source);
    if (source && WORKER_QUERY.test(source) && !INLINE_WORKER.test(source)) {
      if (/[?&]url\b/.test(source)) urls.set(node.specifiers?.[0]?.local.name, source);
      else if (format === "es") found.push(source);
    }
    const [url, options] = node.arguments ?? [];
    if (!url) return;
    /** @param {Node} property */
    const isModule = (property) =>
      keyOf(property) === "type" && stringOf(property.value) === "module";
    if (!options?.properties?.some(isModule) && keyOf(node.callee) !== "addModule") return;
    const isUrl = url.type === "NewExpression" && pathOf(url.callee) === "URL";
    const specifier = isUrl ? stringOf(url.arguments[0]) : urls.get(url.name);
    if (specifier) found.push(specifier);
  });
  return found.map((specifier) => specifier.split("?")[0]);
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

module.exports = { INLINE_WORKER, STARTS_WORKER, inlineWorkerEdit, moduleWorkers };
