// Notes which files use `process.env` or load a .env file while a config runs. If none of the config's
// files does, it need not be observed. Otherwise these are the files to load afresh for each run.
"use strict";

const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { onEnvFile } = require("../environment.cjs");
const { callSites } = require("../stack.cjs");

const OURS = path.resolve(__dirname, "../..") + path.sep;

/**
 * Whether `file` is the project's own, or a workspace package's.
 * @param {string} file
 */
const isOwn = (file) =>
  !file.startsWith(OURS) &&
  (!/[\\/](node_modules|\.yarn|\.pnp)\b/.test(file) || file.includes(".timestamp-"));

/**
 * Whether `file` is likely to be part of a config, and not of a library that the config uses.
 * @param {string} file
 */
const isConfig = (file) =>
  isOwn(file) || /\b(config|preset)/.test(file.slice(file.lastIndexOf("node_modules")));

/** The files of the functions that have called this one, nearest first. */
function callers() {
  /** @type {string[]} */
  const files = [];
  for (const site of callSites(12)) {
    // Code that Vite evaluates, such as an Astro config in TypeScript, has only a `sourceURL`.
    const name = site.getFileName() ?? site.getScriptNameOrSourceURL() ?? "";
    // Frames beyond this only loaded the module or awaited the function, and did not make the call.
    if (name.startsWith("node:internal/modules") || /** @type {any} */ (site).isAsync()) break;
    const file = name.startsWith("file:") ? fileURLToPath(name) : name;
    if (path.isAbsolute(file) && !file.startsWith(OURS)) files.push(file);
  }
  return files;
}

class Witness {
  /**
   * The files that used `process.env`, directly or through a call.
   * @type {Set<string>}
   */
  readers = new Set();
  /**
   * The files that loaded a .env file, directly or through a library such as dotenv.
   * @type {Set<string>}
   */
  loaders = new Set();
  /**
   * The text of each .env file that was read.
   * @type {Map<string, string>}
   */
  envFiles = new Map();
  #isOver = false;
  /** In a build, `core/trace` has made an accessor of it already. */
  #property = Object.getOwnPropertyDescriptor(process, "env") ?? {};

  constructor() {
    let { env } = process;
    // An accessor sees each use of `process.env` without replacing the object, as a proxy would.
    const get = () => (callers().forEach((file) => this.readers.add(file)), env);
    const set = (/** @type {typeof env} */ value) => {
      this.#property.set?.(value);
      env = this.#property.get?.() ?? value;
    };
    Object.defineProperty(process, "env", { get, set });
    onEnvFile((text, file) => {
      if (this.#isOver) return text;
      callers().forEach((caller) => this.loaders.add(caller));
      this.envFiles.set(file, text);
      return text;
    });
  }

  stop() {
    this.#isOver = true;
    const plain = { value: process.env, writable: true };
    Object.defineProperty(process, "env", this.#property.get ? this.#property : plain);
  }
}

module.exports = { Witness, callers, isConfig, isOwn };
