// Next.js reads its manifests and static pages from disk, in code that is bundled into each route.
// The root may be read-only, so we answer those reads instead of changing the files.
"use strict";

const fs = require("node:fs");
const path = require("node:path");

/** @type {Map<string, () => string | Promise<string>>} */
const files = new Map();

/** @param {unknown} file */
const replacementOf = (file) =>
  typeof file === "string" && /\.(json|html)$/.test(file) && files.get(path.resolve(file));

/**
 * Makes reads of `file` give what `content` returns. Only `fs.promises` can wait for a promise.
 * @param {string} file
 * @param {() => string | Promise<string>} content
 */
function overlay(file, content) {
  if (files.size === 0) install();
  files.set(file, content);
}

function install() {
  /** @type {(text: string, options: any) => string | Buffer} */
  const encoded = (text, options) =>
    typeof options === "string" || options?.encoding ? text : Buffer.from(text);
  const { readFileSync } = fs;
  const { readFile } = fs.promises;
  Object.assign(fs, {
    readFileSync(/** @type {any} */ file, /** @type {any} */ options) {
      const content = replacementOf(file);
      const text = content && content();
      return typeof text === "string" ? encoded(text, options) : readFileSync(file, options);
    },
  });
  Object.assign(fs.promises, {
    async readFile(/** @type {any} */ file, /** @type {any} */ options) {
      const content = replacementOf(file);
      return content ? encoded(await content(), options) : readFile(file, options);
    },
  });
}

/**
 * Makes Next.js read a changed copy of a JSON file.
 * @param {string} file
 * @param {(manifest: any) => void} change
 */
function changeManifest(file, change) {
  const manifest = JSON.parse(fs.readFileSync(file, "utf8"));
  change(manifest);
  const text = JSON.stringify(manifest);
  overlay(file, () => text);
  return manifest;
}

/** Whether reads of `file` are answered by us. */
const isOverlaid = (/** @type {string} */ file) => files.has(file);

module.exports = { changeManifest, isOverlaid, overlay };
