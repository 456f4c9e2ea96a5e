// Works out what a config's definitions (Vite's `define`, webpack's DefinePlugin) do with variables.
//
//     API: JSON.stringify(env.API ?? "/api")    passes API on, and becomes a look-up
//     API: JSON.stringify(env.API.trim())       is computed from API, which is therefore fixed
//
// A definition is known by its path, such as `process.env.API` for a member of `process.env`.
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
 * @property {Map<string, string>} constants The code of each member that is no variable.
 * @property {Map<string, Read>} reads The members that pass a variable on.
 * @property {string[]} listed The keys of `reads` to include when code uses the object as a whole.
 * @property {string[]} prefixes The object also holds every variable whose name starts with one of these.
 * @property {boolean} [isEverything] The config defined the whole environment. The object then holds
 *   any variable that the app's code names.
 */

/** The variables with `bake = true`, which stay constants. */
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
 * The code of a definition that is no object. Strings always get double quotes, so that codes can be
 * compared. The code `undefined` gives `undefined`.
 * @param {unknown} definition
 */
function leafOf(definition) {
  const code = String(definition);
  const value = /^["']/.test(code) ? parseLiteral(code) : undefined;
  if (value !== undefined) return JSON.stringify(value);
  return code === "undefined" ? undefined : code;
}

/**
 * The path and the code of everything in a definition that is neither an object nor an array.
 * @type {(path: string, definition: unknown) => [string, string | undefined][]}
 */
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

  /**
   * Takes in what the observer has found by running the config with other values.
   * @param {Observed | { failure: string } | undefined} result
   */
  learn(result) {
    if (!result) return;
    if ("failure" in result) return void (this.failure = result.failure);
    this.observed = result;
    Object.assign(this.env, result.values);
    for (const [key, names] of Object.entries(result.computed)) {
      // A framework's own names are not fixed: Vue CLI's BASE_URL, for one, follows the base path.
      const isBuiltIn = this.builtIn.test(/^define:process\.env\.(\w+)$/.exec(key)?.[1] ?? " ");
      if (key.startsWith("define:") && !isBuiltIn) this.computed.set(key.slice(7), names);
    }
  }

  /**
   * The computed definitions that code gets by reading `path`, each with the variables behind it.
   * @param {string} path
   */
  computedFor(path) {
    return [...this.computed].filter(([key]) => isWithin(key, path) || isWithin(path, key));
  }

  /**
   * The paths of the definitions that this build lacks only because their variable is unset.
   * @param {string[]} keys The paths of the definitions that it has.
   */
  absent(keys) {
    const passed = Object.keys(this.observed?.passed ?? {});
    return passed.filter((path) => !keys.some((key) => isWithin(path, key)));
  }

  /**
   * The variable that the definition at `path` passes on, if any.
   * @param {string} path
   * @param {unknown} definition
   * @returns {Read | undefined}
   */
  read(path, definition) {
    if (membersOf(definition)) return undefined;
    const code = leafOf(definition);
    const isObserved = this.observed !== undefined && this.observed.control[path] === code;
    const read =
      (isObserved && this.observed?.passed[path]) || this.#readByName(path, code, isObserved);
    if (read) return baked.has(read.name) || this.builtIn.test(read.name) ? undefined : read;
    if (!isObserved && !this.computed.has(path)) {
      // With no observation to go by, code that contains a public variable's value was computed from it.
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
   * Recognizes a definition that has both the name and the value of a variable, as those of frameworks
   * and of dotenv-webpack do. This needs no observation.
   * @type {(path: string, code: string | undefined, isObserved: boolean) => Read | undefined}
   */
  #readByName(path, code, isObserved) {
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
    // Sort the added members into place, so that the code does not depend on which variables were set.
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
    // A member named PATH shows that the config defined the whole environment. A rebuild would publish
    // all of it. We publish only public variables, and those that the app's code names.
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
 * The constants to include when code uses `object` as a whole. Of a whole environment, that is only
 * NODE_ENV, since the rest describes the build machine.
 * @param {EnvObject} object
 */
const listedConstants = ({ constants, isEverything }) =>
  new Map([...constants].filter(([key]) => !isEverything || key === "NODE_ENV"));

module.exports = { Defines, baked, leaves, listedConstants, member, membersOf };
