// Turns a resolved config into a `Snapshot`: flat text that the analysis can compare between runs.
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
 * Takes the hashes out of the URLs of a page's own scripts, as in `/settings-1f2e3d4c.js`. A change in
 * such a hash shows that a variable is in that script, and not in the page.
 * @param {string} html
 */
function withoutHashes(html) {
  /** @type {string[]} */
  const hashes = [];
  const text = html.replace(/ src=["'](?!\/\/)[\w./?=-]{1,200}["']/g, (attribute) =>
    attribute.replace(/(?<=[-._=])[\da-f]{8,}\b/g, (hash) => (hashes.push(hash), "")),
  );
  return { text, hashes };
}

/**
 * @param {object} config
 * @param {Record<string, unknown>[]} config.tables The tables of definitions. A later one overrides an earlier one.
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
    ...Object.entries(pages).flatMap(([name, html]) => {
      const { text, hashes } = withoutHashes(html);
      return [
        [`page:${name}`, text],
        [`loaded:${name}`, hashes.join()],
      ];
    }),
  ]);
}

module.exports = { snapshot };
