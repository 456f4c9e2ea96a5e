// How adapters write a config down for the analysis.
"use strict";

const { leaves } = require("../defines.cjs");

/** @import { Snapshot } from "./analysis.cjs" */

const DEEPEST = 8;

/**
 * Text that differs whenever the data in `value` does. It does not follow instances of classes,
 * which lead to all of a bundler's state.
 * @type {(value: any, depth?: number) => string}
 */
function describe(value, depth = 0) {
  if (typeof value === "function") return "function";
  if (Object(value) !== value || value instanceof RegExp) return String(value);
  if (depth === DEEPEST || !(Array.isArray(value) || value.constructor === Object)) return "";
  return `{${Object.entries(value).map(([key, it]) => `${key}:${describe(it, depth + 1)}`)}}`;
}

/**
 * @param {object} config
 * @param {Record<string, unknown>[]} config.tables Definitions, the last winning.
 * @param {unknown} config.base
 * @param {Record<string, unknown>} config.options
 * @param {unknown} config.dev
 * @param {Record<string, string>} [config.pages]
 * @returns {Snapshot}
 */
function snapshot({ tables, base, options, dev, pages = {} }) {
  const defined = tables.flatMap(Object.entries).flatMap(([key, value]) => leaves(key, value));
  return Object.fromEntries([
    ["base:", describe(base)],
    ["dev:", describe(dev)],
    ...defined.map(([path, code]) => [`define:${path}`, code]),
    ...Object.entries(options).map(([name, value]) => [`option:${name}`, describe(value)]),
    ...Object.entries(pages).map(([name, html]) => [`page:${name}`, html]),
  ]);
}

module.exports = { snapshot };
