// Small things that both the build and the server need.
"use strict";

const { createHash } = require("node:crypto");

const PREFIX = "NEXT_PUBLIC_";

const isPublic = (/** @type {string} */ name) => name.startsWith(PREFIX);

const sha256 = (/** @type {string} */ text) => createHash("sha256").update(text).digest("hex");

/**
 * Enough to notice another value, and too little to find a private one. The same as
 * `Fixed::digest` in the binary.
 * @param {string | undefined} value
 */
const digest = (value) => (value === undefined ? null : sha256(value).slice(0, 6));

/**
 * A copy of a module's exports with one replaced. Next.js defines them as read-only getters.
 * @param {object} exports
 * @param {string} name
 * @param {unknown} value
 */
function withExport(exports, name, value) {
  const properties = Object.getOwnPropertyDescriptors(exports);
  return Object.defineProperties({}, { ...properties, [name]: { value, enumerable: true } });
}

module.exports = { PREFIX, digest, isPublic, sha256, withExport };
