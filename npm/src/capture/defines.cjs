// Sorts a config's own definitions (Vite's `define`, webpack's DefinePlugin) into those that pass a
// variable on, and those that were computed from one and so cannot follow it.
"use strict";

const { PUBLIC_PREFIXES, isSetting, namesRead } = require("./config-reads.cjs");
const { passedOn, withoutAliases } = require("./passed-on.cjs");

/** @typedef {import("./passed-on.cjs").Read} Read */

/**
 * An object of variables, such as `process.env`.
 * @typedef {object} EnvObject
 * @property {Map<string, string>} constants Code, by key.
 * @property {Map<string, Read>} reads By key.
 * @property {string[]} listed The keys of `reads` that reading the whole object reveals.
 * @property {string[]} prefixes Any variable with one of these is in it too.
 * @property {boolean} [isEverything] Any variable that code names is in it too.
 */

const escapeRegExp = (/** @type {string} */ text) => text.replace(/[^\w]/g, "\\$&");

/** @param {unknown} code */
function parseJson(code) {
  try {
    return JSON.parse(String(code));
  } catch {
    return undefined;
  }
}

class Defines {
  /**
   * The variables that each definition was computed from.
   * @type {Map<string, string[]>}
   */
  computed = new Map();
  /** The config's text, less the expressions that only pass a variable on. */
  otherText;

  /**
   * @param {string} text The config's text.
   * @param {Record<string, string | undefined>} env Everything that the config could have read.
   */
  constructor(text, env) {
    this.text = this.otherText = withoutAliases(text);
    this.env = env;
  }

  /**
   * What `key` passes on, if it does.
   * @param {string} key
   * @param {unknown} code Its definition.
   * @returns {Read | undefined}
   */
  read(key, code) {
    const written = new RegExp(String.raw`(?<![\w.])["']?${escapeRegExp(key)}["']?\s*:\s*`);
    const start = written.exec(this.text);
    const expression = start ? this.text.slice(start.index + start[0].length) : "";
    const value = parseJson(code);
    const found = passedOn(expression);
    if (found && !isSetting(found.read.name)) return undefined;
    if (found && this.#bearsOut(found.read, value)) {
      this.otherText = this.otherText.replace(found.written, "");
      return found.read;
    }
    const name = /^(?:(?:process|import\.meta)\.env\.)?(?:__)?(\w+?)(?:__)?$/.exec(key)?.[1] ?? "";
    const isVariable =
      value === undefined ? String(code) === "undefined" : typeof value === "string";
    const inEnv = value !== undefined || /\benv\./.test(key) || namesRead(this.text).includes(name);
    if (name && isSetting(name) && isVariable && inEnv && value === this.env[name]) return { name };

    // A property ends where the next one starts, or with its object.
    const own = expression.split(/,\s*["'\w.]+\s*:|\n\s*\}/)[0];
    const names = namesRead(this.text).filter((read) => {
      const used = this.env[read] ?? "";
      return namesRead(own).includes(read) || (used.length > 3 && String(code).includes(used));
    });
    if (names.length > 0) this.computed.set(key, names);
    return undefined;
  }

  /**
   * Whether `value` can have come from `read`. The config's `env` may be another object than ours,
   * such as a file that it has parsed itself: then the value is what the build saw.
   * @param {Read} read
   * @param {unknown} value
   */
  #bearsOut({ name, fallback, or }, value) {
    const known = this.env[name];
    const isUnset = known === undefined || (or && known === "");
    if (typeof value !== "string")
      return isUnset && (fallback !== undefined || value === undefined);
    if (isUnset ? value === fallback?.slice(1, -1).replace(/\\(.)/g, "$1") : value === known) {
      return true;
    }
    if (!/^[A-Z][A-Z\d_]*$/.test(name)) return false;
    this.env[name] = value;
    return true;
  }

  /**
   * `definition` as an object of variables, if it is an object.
   * @param {unknown} definition An object of code, or the JSON of an object of values.
   * @returns {EnvObject | undefined}
   */
  object(definition) {
    const isJson = typeof definition === "string";
    const object = isJson ? parseJson(definition) : definition;
    if (!object || object.constructor !== Object) return undefined;
    // A rebuild would publish the build machine's whole environment. We publish what is named.
    const isEverything = "PATH" in object || "Path" in object;
    /** @type {EnvObject} */
    const found = {
      constants: new Map(),
      reads: new Map(),
      listed: [],
      prefixes: [],
      isEverything,
    };
    for (const [key, entry] of Object.entries(object)) {
      if (!isJson && Object(entry) === entry) return undefined;
      const code = isJson ? JSON.stringify(entry) : String(entry);
      const value = parseJson(code);
      if (isEverything && typeof value === "string") this.env[key] = value;
      const read = this.read(key, code);
      if (read) found.reads.set(key, read);
      else found.constants.set(key, code);
    }
    const keys = [...found.reads.keys()];
    found.listed = isEverything ? [] : keys;
    found.prefixes = PUBLIC_PREFIXES.filter((prefix) =>
      keys.some((key) => key.startsWith(prefix) && (isEverything || !this.text.includes(key))),
    );
    return found;
  }
}

/**
 * The variable that `key` of `object` stands for, if it is one.
 * @param {EnvObject} object
 * @param {string} key
 * @returns {Read | undefined}
 */
function member(object, key) {
  const isPublic = /^\w+$/.test(key) && object.prefixes.some((prefix) => key.startsWith(prefix));
  const open = isPublic || (object.isEverything && /^[A-Z][A-Z\d_]*$/.test(key) && isSetting(key));
  return object.reads.get(key) ?? (open && !object.constants.has(key) ? { name: key } : undefined);
}

/**
 * The constants that reading the whole of `object` reveals.
 * @param {EnvObject} object
 */
const listedConstants = ({ constants, isEverything }) =>
  new Map([...constants].filter(([key]) => !isEverything || key === "NODE_ENV"));

module.exports = { Defines, escapeRegExp, listedConstants, member };
