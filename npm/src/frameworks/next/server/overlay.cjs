// Next.js reads its manifests, chunks and static pages from disk, in code that is bundled into each
// route. The root may be read-only, so we answer those reads instead of changing the files. With the
// build's values there is nothing to answer, and `fs` is left alone.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { Readable } = require("node:stream");
const { decoded, readJson } = require("../../../core/files.cjs");
const { sha256 } = require("../../../core/values.cjs");

/** @type {Map<string, () => Buffer>} */
const files = new Map();

/** @param {unknown} file */
const replacementOf = (file) => typeof file === "string" && files.get(path.resolve(file));

/**
 * Makes reads of `file` give what `content` returns.
 * @param {string} file
 * @param {() => Buffer} content
 */
function overlay(file, content) {
  if (files.size === 0) install();
  files.set(file, content);
}

function install() {
  const { createReadStream, readFileSync, stat } = /** @type {any} */ (fs);
  const { readFile } = fs.promises;
  Object.assign(fs.promises, {
    async readFile(/** @type {any} */ file, /** @type {any} */ options) {
      const content = replacementOf(file);
      return content ? decoded(content(), options) : readFile(file, options);
    },
  });
  Object.assign(fs, {
    readFileSync(/** @type {any} */ file, /** @type {any} */ options) {
      const content = replacementOf(file);
      return content ? decoded(content(), options) : readFileSync(file, options);
    },
    // A file is sent with these two.
    stat(/** @type {any} */ file, /** @type {any[]} */ ...rest) {
      const content = replacementOf(file);
      if (!content) return stat(file, ...rest);
      return stat(file, (/** @type {unknown} */ error, /** @type {fs.Stats} */ stats) => {
        if (!error) {
          const bytes = content();
          // The ETag is made of the size and the time, and must tell two contents apart.
          const mtime = new Date(Number(stats.mtime) - parseInt(sha256(bytes).slice(0, 6), 16));
          Object.defineProperties(stats, {
            size: { value: bytes.length },
            mtime: { value: mtime },
          });
        }
        rest.at(-1)(error, stats);
      });
    },
    createReadStream(/** @type {any} */ file, /** @type {any} */ options) {
      const content = replacementOf(file);
      if (!content) return createReadStream(file, options);
      const part = content().subarray(options?.start, (options?.end ?? Infinity) + 1);
      return Readable.from([decoded(part, options)], { objectMode: false });
    },
  });
}

/**
 * Makes Next.js read a changed copy of a JSON file.
 * @param {string} file
 * @param {(manifest: any) => void} change
 */
function changeManifest(file, change) {
  const manifest = readJson(file);
  change(manifest);
  const bytes = Buffer.from(JSON.stringify(manifest));
  overlay(file, () => bytes);
}

module.exports = { changeManifest, overlay };
