// Telling values apart, and setting them.
"use strict";

const { createHash } = require("node:crypto");

/** @typedef {Record<string, string | undefined>} Env */

const sha256 = (/** @type {string | Buffer} */ data) =>
  createHash("sha256").update(data).digest("hex");

/**
 * Enough to notice another value, and too little to find a private one. The same as
 * `Fixed::digest` in the binary.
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
 * A shorter value, or a plain word, turns up by chance.
 * @param {string} value
 */
const isDistinctive = (value) => /^(?=.*[^a-zA-Z]).{10,}$/.test(value);

module.exports = { digest, isDistinctive, setVariables, sha256 };
