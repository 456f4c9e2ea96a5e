// Sorts a config's own definitions (Vite's `define`, webpack's DefinePlugin) into those that pass a
// variable on, and those that were computed from one and so cannot follow it.
"use strict";

const { isToolVariable } = require("./names.cjs");
const { PUBLIC_PREFIXES, hasPrefix } = require("./public.cjs");
const { settings } = require("./session.cjs");

/** @import { Code } from "./code.cjs" */
/** @import { Env } from "./defaults.cjs" */
/** @import { Observed } from "./observe/analysis.cjs" */

/**
 * A read of one variable.
 * @typedef {object} Read
 * @property {string} name
 * @property {string} [fallback] Code for its value when it is unset.
 * @property {boolean} [or] Whether the fallback also replaces an empty value.
 */

/**
 * An object of variables, such as `process.env`.
 * @typedef {object} EnvObject
 * @property {Map<string, string>} constants Code, by key.
 * @property {Map<string, Read>} reads By key.
 * @property {string[]} listed The keys of `reads` that reading the whole object reveals.
 * @property {string[]} prefixes Any variable with one of these is in it too.
 * @property {boolean} [isEverything] Any variable that code names is in it too.
 */

const baked = new Set(settings().bake);

/** @param {string} code */
function parseLiteral(code) {
  try {
    return JSON.parse(code);
  } catch {
    return /^'([^'\\]*)'$/.exec(code)?.[1];
  }
}

/**
 * The members of a definition that is an object or an array, each as a definition.
 * @param {any} definition Code, or an object of definitions.
 * @returns {{ isArray: boolean, entries: [string, unknown][] } | undefined}
 */
function membersOf(definition) {
  const isCode = typeof definition === "string";
  const value = isCode ? /^\s*[[{]/.test(definition) && parseLiteral(definition) : definition;
  if (!Array.isArray(value) && value?.constructor !== Object) return undefined;
  const entries = Object.entries(value);
  return {
    isArray: Array.isArray(value),
    entries: isCode ? entries.map(([key, it]) => [key, JSON.stringify(it)]) : entries,
  };
}

/**
 * A definition that is no object, as code. A string has one spelling, and `undefined` has none.
 * @param {unknown} definition
 */
function leafOf(definition) {
  const code = String(definition);
  const value = /^["']/.test(code) ? parseLiteral(code) : undefined;
  if (value !== undefined) return JSON.stringify(value);
  return code === "undefined" ? undefined : code;
}

/** @type {(path: string, definition: unknown) => [string, string | undefined][]} */
const leaves = (path, definition) =>
  membersOf(definition)?.entries.flatMap(([key, it]) => leaves(`${path}.${key}`, it)) ?? [
    [path, leafOf(definition)],
  ];

/** @type {(path: string, outer: string) => boolean} */
const isWithin = (path, outer) => path === outer || path.startsWith(`${outer}.`);

class Defines {
  /**
   * The variables that each definition was computed from, by its path.
   * @type {Map<string, string[]>}
   */
  computed = new Map();
  /** @type {Observed | undefined} */
  observed;
  /**
   * Why the config could not be observed, if it could not.
   * @type {string | undefined}
   */
  failure;

  /**
   * @param {Env} env Everything that the config could have read.
   * @param {Code} code
   * @param {RegExp} [builtIn] The names that a framework defines for itself.
   */
  constructor(env, code, builtIn = /^$/) {
    this.env = env;
    this.code = code;
    this.builtIn = builtIn;
  }

  /** @param {Observed | { failure: string } | undefined} result */
  learn(result) {
    if (!result) return;
    if ("failure" in result) return void (this.failure = result.failure);
    this.observed = result;
    Object.assign(this.env, result.values);
    for (const [key, names] of Object.entries(result.computed)) {
      // Such as Vue CLI's BASE_URL, which follows the base path that it is made from.
      const isFrameworks = this.builtIn.test(/^define:process\.env\.(\w+)$/.exec(key)?.[1] ?? " ");
      if (key.startsWith("define:") && !isFrameworks) this.computed.set(key.slice(7), names);
    }
  }

  /**
   * The variables that code which reads `path` depends on, and that cannot follow.
   * @param {string} path
   */
  computedFor(path) {
    return [...this.computed].filter(([key]) => isWithin(key, path) || isWithin(path, key));
  }

  /**
   * The definitions that only appear once their variable is set.
   * @param {string[]} keys Those that are there.
   */
  absent(keys) {
    const passed = Object.keys(this.observed?.passed ?? {});
    return passed.filter((path) => !keys.some((key) => isWithin(path, key)));
  }

  /**
   * What the definition at `path` passes on, if it does.
   * @param {string} path
   * @param {unknown} definition
   * @returns {Read | undefined}
   */
  read(path, definition) {
    if (membersOf(definition)) return undefined;
    const code = leafOf(definition);
    const isObserved = this.observed !== undefined && this.observed.control[path] === code;
    const read = (isObserved && this.observed?.passed[path]) || this.#named(path, code, isObserved);
    if (read) return baked.has(read.name) || this.builtIn.test(read.name) ? undefined : read;
    if (!isObserved && !this.computed.has(path)) {
      const holds = (/** @type {string} */ name) =>
        hasPrefix(name, PUBLIC_PREFIXES) &&
        (this.env[name]?.length ?? 0) > 5 &&
        code?.includes(`${this.env[name]}`);
      const names = Object.keys(this.env).filter(holds);
      if (names.length > 0) this.computed.set(path, names);
    }
    return undefined;
  }

  /**
   * A definition that has a variable's name and its value, as frameworks and dotenv-webpack make them.
   * @type {(path: string, code: string | undefined, isObserved: boolean) => Read | undefined}
   */
  #named(path, code, isObserved) {
    const name = /(?:^|\benv\.)(?:__)?(\w+?)(?:__)?$/.exec(path)?.[1];
    if (!name || isToolVariable(name) || this.computed.has(path)) return undefined;
    if (code === undefined && (isObserved || !path.includes("env."))) return undefined;
    return code === JSON.stringify(this.env[name]) ? { name } : undefined;
  }

  /**
   * The members of the object at `path`, with those that only appear once their variable is set.
   * @type {(path: string, definition: unknown) => ReturnType<typeof membersOf>}
   */
  #members(path, definition) {
    const members = membersOf(definition);
    if (!members) return undefined;
    const keys = members.entries.map(([key]) => `${path}.${key}`);
    for (const absent of this.absent(keys)) {
      const key = isWithin(absent, path) && absent.slice(path.length + 1);
      if (key && !key.includes(".")) members.entries.push([key, undefined]);
    }
    // The code must be the same whichever variables the build had.
    const order = this.observed?.order ?? [];
    const rank = (/** @type {string} */ key) =>
      order.findIndex((it) => isWithin(it, `${path}.${key}`));
    if (members.entries.length > keys.length) members.entries.sort(([a], [b]) => rank(a) - rank(b));
    return members;
  }

  /**
   * The definition at `path` as code, with a look-up for each variable that it passes on.
   * @type {(path: string, definition: unknown) => string}
   */
  withLookUps(path, definition) {
    const members = this.#members(path, definition);
    if (!members) {
      const read = this.read(path, definition);
      return read ? this.code.lookUp(read) : String(definition);
    }
    const entries = members.entries.map(([key, it]) => {
      const code = this.withLookUps(`${path}.${key}`, it);
      return members.isArray ? code : `${JSON.stringify(key)}:${code}`;
    });
    return members.isArray ? `[${entries}]` : `/*#__PURE__*/Object({${entries}})`;
  }

  /**
   * Whether a variable is passed on anywhere in the definition at `path`.
   * @type {(path: string, definition: unknown) => boolean}
   */
  passesOn(path, definition) {
    return this.withLookUps(path, definition).includes(this.code.global);
  }

  /**
   * The definition at `path` as an object of variables, if it is an object.
   * @param {string} path
   * @param {unknown} definition
   * @returns {EnvObject | undefined}
   */
  object(path, definition) {
    const members = this.#members(path, definition);
    if (!members || members.isArray) return undefined;
    const open = this.observed?.open[path] ?? [];
    // A rebuild would publish the build machine's whole environment. We publish what is named.
    const isEverything =
      open.includes("") || members.entries.some(([key]) => /^path$/i.test(key) && key in this.env);
    /** @type {EnvObject} */
    const found = {
      constants: new Map(),
      reads: new Map(),
      listed: [],
      prefixes: [],
      isEverything,
    };
    for (const [key, entry] of members.entries) {
      const inner = `${path}.${key}`;
      const value = isEverything && parseLiteral(String(entry));
      if (typeof value === "string" && !this.observed?.passed[inner]) this.env[key] = value;
      const read = this.read(inner, entry);
      if (read) found.reads.set(key, read);
      else found.constants.set(key, this.withLookUps(inner, entry));
    }
    const keys = [...found.reads.keys()];
    const isOpen = (/** @type {string} */ key) =>
      !found.reads.get(key)?.fallback && hasPrefix(key, open);
    found.listed = isEverything ? [] : keys.filter((key) => !isOpen(key));
    const isUsed = (/** @type {string} */ prefix) => keys.some((key) => key.startsWith(prefix));
    found.prefixes = isEverything ? PUBLIC_PREFIXES.filter(isUsed) : [...open];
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
  const isPublic = /^\w+$/.test(key) && hasPrefix(key, object.prefixes);
  const isNamed = object.isEverything && /^[A-Z][A-Z\d_]*$/.test(key) && !isToolVariable(key);
  const isOpen = (isPublic || isNamed) && !object.constants.has(key) && !baked.has(key);
  return object.reads.get(key) ?? (isOpen ? { name: key } : undefined);
}

/**
 * The constants that reading the whole of `object` reveals.
 * @param {EnvObject} object
 */
const listedConstants = ({ constants, isEverything }) =>
  new Map([...constants].filter(([key]) => !isEverything || key === "NODE_ENV"));

module.exports = { Defines, baked, leaves, listedConstants, member };
