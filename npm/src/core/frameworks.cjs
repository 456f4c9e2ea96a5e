// What the adapters know of each framework. The binary reads the same files.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readJson } = require("./files.cjs");

/** @import { Framework } from "../frameworks/types.js" */

const FOLDER = path.resolve(__dirname, "../frameworks");

/** @type {(id: string) => Framework} */
const framework = (id) => readJson(path.join(FOLDER, `${id}.json`));

/** @returns {[id: string, framework: Framework][]} */
function frameworks() {
  const ids = fs.readdirSync(FOLDER).flatMap((name) => /^(.*)\.json$/.exec(name)?.[1] ?? []);
  return ids.sort().map((id) => [id, framework(id)]);
}

/**
 * The code that a framework adds to its bundler's adapter, if it has any.
 * @param {string} id
 * @returns {any}
 */
function hooksOf(id) {
  const file = path.join(FOLDER, id, "index.cjs");
  return fs.existsSync(file) ? require(file) : undefined;
}

/**
 * The .env files that a framework reads, highest first. They need not exist.
 * @param {string} id
 * @param {string} dir
 * @param {string} mode
 */
function envFiles(id, dir, mode) {
  const { files = [], notInTest = [] } = framework(id).env ?? {};
  const read = files.filter((name) => mode !== "test" || !notInTest.includes(name));
  return read.map((name) => path.join(dir, name.split("{mode}").join(mode)));
}

module.exports = { envFiles, framework, frameworks, hooksOf };
