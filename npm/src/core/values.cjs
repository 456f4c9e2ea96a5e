// Helpers to hash, compare and set the values of variables.
"use strict";

const { createHash } = require("node:crypto");

/** @typedef {Record<string, string | undefined>} Env */

const sha256 = (/** @type {string | Buffer} */ data) =>
  createHash("sha256").update(data).digest("hex");

/**
 * A hash that is long enough to notice another value, and too short to recover a private one. It
 * equals `Fixed::digest` in the binary.
 * @param {string | undefined} value
 */
const digest = (value) => (value === undefined ? null : sha256(value).slice(0, 6));

/**
 * Sets the variables that `values` has, and removes those that it has no value for.
 * @param {Record<string, string | null | undefined>} values
 */
function setVariables(values) {
  for (const [name, value] of Object.entries(values)) {
    if (value === null || value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}

/**
 * Whether `value` is unusual enough to search for in a build's output. A short value or a plain
 * word would be found by chance.
 * @param {string} value
 */
const isDistinctive = (value) => /^(?=.*[^a-zA-Z]).{10,}$/.test(value);

module.exports = { digest, isDistinctive, setVariables, sha256 };
