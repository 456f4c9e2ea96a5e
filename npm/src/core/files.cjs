// Helpers for paths and files that behave the same on every system.
"use strict";

const fs = require("node:fs");
const path = require("node:path");

const slashed = (/** @type {string} */ file) => file.replaceAll("\\", "/");

/**
 * A path in one spelling, for comparing. On Windows, a terminal may say `c:` where the system says
 * `C:`.
 */
const normalized = (/** @type {string} */ file) =>
  slashed(file).replace(/^[a-z]:/, (drive) => drive.toUpperCase());

/** @type {(file: string, dir: string) => boolean} */
const isInside = (file, dir) =>
  `${normalized(file)}/`.startsWith(normalized(dir).replace(/\/?$/, "/"));

const readJson = (/** @type {string} */ file) => JSON.parse(fs.readFileSync(file, "utf8"));

/**
 * The files under `dir` whose names match.
 * @param {string} dir
 * @param {RegExp} pattern
 * @param {(dir: string) => boolean} [enters] Whether to search a subfolder.
 * @returns {string[]}
 */
function filesIn(dir, pattern, enters = () => true) {
  if (!fs.existsSync(dir)) return [];
  return fs.readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    const file = path.join(dir, entry.name);
    if (!entry.isDirectory()) return entry.isFile() && pattern.test(entry.name) ? [file] : [];
    return enters(file) ? filesIn(file, pattern, enters) : [];
  });
}

/**
 * A file's text, or an empty string if there is no such file.
 * @param {string} file
 */
const readText = (file) =>
  fs.existsSync(file) && !fs.statSync(file).isDirectory() ? fs.readFileSync(file, "utf8") : "";

/**
 * The package.json in `dir`, or an empty object. `trim` removes a byte-order mark, which npm
 * allows.
 * @type {(dir: string) => Record<string, any>}
 */
const packageJson = (dir) => JSON.parse(readText(path.join(dir, "package.json")).trim() || "{}");

/** @type {(file: string, content: string | Uint8Array) => void} */
function write(file, content) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}

/**
 * What `fs.readFile` gives for `bytes` with these options.
 * @type {(bytes: Buffer, options: any) => string | Buffer}
 */
function decoded(bytes, options) {
  const encoding = typeof options === "string" ? options : options?.encoding;
  return encoding ? bytes.toString(encoding) : bytes;
}

module.exports = { decoded, filesIn, isInside, packageJson, readJson, readText, slashed, write };
