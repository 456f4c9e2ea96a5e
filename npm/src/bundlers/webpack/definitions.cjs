// Rewrites the tables of DefinePlugin and EnvironmentPlugin, so that they define look-ups, not values.
"use strict";

const { baked, listedConstants, member } = require("../../core/defines.cjs");
const { isToolVariable } = require("../../core/names.cjs");
const { BASE_MARK } = require("../../core/findings.cjs");

/** @import { Compiler, EnvironmentPlugin } from "webpack" */
/** @import { Defines, EnvObject, Read } from "../../core/defines.cjs" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Dialect, Project, Table } from "./types.js" */

/** @type {WeakMap<Compiler, { definitions: Definitions, keepsValues: boolean }>} */
const captured = new WeakMap();
/** @type {WeakSet<object>} */
const intercepted = new WeakSet();

/** @param {string} name */
const canFollow = (name) => !isToolVariable(name) && !baked.has(name);

class Definitions {
  /**
   * The variable behind each key, such as `process.env.API_URL`.
   * @type {Map<string, Read>}
   */
  reads = new Map();
  /**
   * The objects of variables, each with the code that it is defined as.
   * @type {Map<string, EnvObject & { whole: string }>}
   */
  objects = new Map();
  /**
   * The objects that are not defined themselves, but for which the config defines a member for every
   * variable with a prefix. Rsbuild does that with `process.env.PUBLIC_X`.
   * @type {Map<string, EnvObject>}
   */
  owners = new Map();
  /**
   * The mark for each key that holds the base path.
   * @type {Map<string, string>}
   */
  bases = new Map();
  /**
   * Everything that the plugins define, as in the plain build. Only the base path is already a look-up.
   * @type {Table}
   */
  table = {};
  /**
   * The keys of the definitions that were computed from a variable.
   * @type {Set<string>}
   */
  #computedKeys = new Set();

  /**
   * @param {Dialect} dialect
   * @param {Project} project
   * @param {Defines} defines
   * @param {Findings} findings
   */
  constructor(dialect, project, defines, findings) {
    this.dialect = dialect;
    this.project = project;
    this.defines = defines;
    this.findings = findings;
  }

  get prefixes() {
    return [...this.objects, ...this.owners].flatMap(([, object]) => object.prefixes);
  }

  /** @type {(key: string, prefixes: string[]) => void} */
  addOwner(key, prefixes) {
    const open = { prefixes: prefixes.filter(Boolean), isEverything: prefixes.includes("") };
    this.owners.set(key, { constants: new Map(), reads: new Map(), listed: [], ...open });
  }

  /** The expressions through which code reads variables. */
  get #readExpressions() {
    return [...this.objects.keys(), ...this.reads.keys(), ...this.owners.keys()];
  }

  /** The keys of the definitions that depend on a variable. */
  get keys() {
    return [...this.#readExpressions, ...this.#computedKeys, ...this.defines.computed.keys()];
  }

  /** @param {string} source */
  mayBeReadIn(source) {
    return this.#readExpressions.some((key) => source.includes(key));
  }

  /**
   * The code that the plain build has for `read`.
   * @param {Read} read
   */
  builtCode({ name, fallback = "undefined", or }) {
    const value = this.defines.env[name];
    return value === undefined || (or && !value) ? fallback : JSON.stringify(value);
  }

  /**
   * The variable behind an expression such as `process.env.X`.
   * @param {string} key
   */
  readOf(key) {
    const [, owner, name] = /^(.*)\.(\w+)$/.exec(key) ?? [];
    const holders = [
      this.objects.get(owner),
      key in this.table ? undefined : this.owners.get(owner),
    ];
    return this.reads.get(key) ?? holders.map((it) => it && member(it, name)).find(Boolean);
  }

  /**
   * Rewrites each table as its plugin is applied to `compiler`. This patches the two plugin classes, and
   * does not go by the config's list, because plugins such as dotenv-webpack apply their own.
   * @param {Compiler} compiler
   * @param {{ keepsValues?: boolean }} [options] With `keepsValues`, the tables are only read.
   */
  intercept(compiler, { keepsValues = false } = {}) {
    captured.set(compiler, { definitions: this, keepsValues });
    const { exports, tableOf } = this.dialect;
    const { DefinePlugin, EnvironmentPlugin } = exports;
    const { owners = [], prefixes } = this.project;
    if (!this.defines.observed) owners.forEach((key) => this.addOwner(key, prefixes));
    // Once the config's plugins have run, add the definitions that they left out for an unset variable.
    compiler.hooks.environment.tap("unbake", () => {
      const absent = this.defines.absent(Object.keys(this.table)).map((key) => [key, undefined]);
      if (absent.length > 0) new DefinePlugin(Object.fromEntries(absent)).apply(compiler);
    });
    if (intercepted.has(DefinePlugin)) return;
    intercepted.add(DefinePlugin);
    const define = DefinePlugin.prototype.apply;
    DefinePlugin.prototype.apply = function (/** @type {Compiler} */ target) {
      const ours = captured.get(target);
      const table = ours?.definitions.rewrite(tableOf(this));
      define.call(table && !ours?.keepsValues ? new DefinePlugin(table) : this, target);
    };
    const environment = EnvironmentPlugin.prototype.apply;
    EnvironmentPlugin.prototype.apply = function (/** @type {Compiler} */ target) {
      const ours = captured.get(target);
      const table = ours?.definitions.fromEnvironment(this);
      if (!table || ours?.keepsValues) return environment.call(this, target);
      const keys = this.keys.filter((key) => !canFollow(key));
      environment.call(Object.assign(new EnvironmentPlugin(keys), this, { keys }), target);
      define.call(new DefinePlugin(table), target);
    };
  }

  /**
   * @param {EnvironmentPlugin} plugin
   * @returns {Table}
   */
  fromEnvironment({ keys, defaultValues }) {
    /** @type {Table} */
    const table = {};
    for (const name of keys.filter(canFollow)) {
      const read = { name, fallback: JSON.stringify(defaultValues[name]) };
      if (read.fallback !== undefined) this.findings.optional.add(name);
      table[`process.env.${name}`] = this.#lookUp(`process.env.${name}`, read);
      table[`import.meta.env.${name}`] = this.#lookUp(`import.meta.env.${name}`, read);
    }
    return table;
  }

  /**
   * @param {Table} original
   * @returns {Table | undefined} `undefined` if the table needs no change.
   */
  rewrite(original) {
    /** @type {Table} */
    const table = {};
    let changed = false;
    const { defines } = this;
    for (const [key, given] of Object.entries(withEnvObject(original, defines))) {
      const definition = (this.table[key] = this.#withBase(key, given));
      const object = defines.object(key, definition);
      const read = defines.read(key, definition);
      if (object && key === "process.env" && !this.project.owners)
        object.prefixes.push(...this.project.prefixes);
      const isNested = defines.passesOn(key, definition);
      if (object && (isNested || object.prefixes.length > 0 || object.isEverything)) {
        Object.assign(table, this.#flatten(key, object));
      } else if (read) {
        table[key] = this.#lookUp(key, read);
      } else {
        table[key] = isNested ? defines.withLookUps(key, definition) : definition;
        if (defines.computedFor(key).length > 0) this.#computedKeys.add(key);
      }
      changed ||= table[key] !== given;
    }
    return changed ? table : undefined;
  }

  /**
   * `definition`, with a look-up wherever the framework has put the base path.
   * @type {(key: string, definition: any) => any}
   */
  #withBase(key, definition) {
    const { findings } = this;
    const [isEnv, name] = /^(?:process|import\.meta)\.env(?:\.(\w+))?$/.exec(key) ?? [];
    if (!isEnv || !findings.base) return definition;
    if (!name && definition?.constructor === Object) {
      const entries = Object.entries(definition);
      const moved = entries.map(([it, code]) => [it, this.#withBase(`${key}.${it}`, code)]);
      return moved.some(([it, code]) => code !== definition[it])
        ? Object.fromEntries(moved)
        : definition;
    }
    const { spelled, prefix } = findings.base;
    const at = [spelled, prefix].findIndex((it) => JSON.stringify(it) === definition);
    if (at < 0 || !this.project.baseKeys?.includes(name ?? "")) return definition;
    this.defines.computed.delete(key);
    if (prefix !== "./")
      this.bases.set(key, at ? BASE_MARK : findings.mark({ is: "base-spelled" }));
    return at ? findings.code.prefix : findings.code.base;
  }

  /**
   * @param {string} key
   * @param {Read} read
   */
  #lookUp(key, read) {
    this.reads.set(key, read);
    return this.findings.code.lookUp(read);
  }

  /**
   * Turns an object of variables into a definition for each member, so that the bundler can still fold
   * the constants among them, and one more for code that uses the object as a whole.
   * @param {string} key
   * @param {EnvObject} object
   * @returns {Table}
   */
  #flatten(key, object) {
    const { code } = this.findings;
    const prefixes = (object.prefixes = [...new Set(object.prefixes)]);
    const entries = listedConstants(object);
    const table = Object.fromEntries(
      [...object.constants].map(([name, text]) => [`${key}.${name}`, text]),
    );
    for (const [name, read] of object.reads) {
      // A variable that the prefix admits gets its look-up from `rewriteModules`, like an unset one.
      // The bundle is then the same whether or not the build had that variable.
      const isOpen = object.isEverything || prefixes.some((it) => name.startsWith(it));
      if (read.name === name && !read.fallback && isOpen) continue;
      table[`${key}.${name}`] = this.#lookUp(`${key}.${name}`, read);
      if (object.listed.includes(name)) entries.set(name, code.lookUp(read));
    }
    if (this.objects.has(key)) return table;
    const whole = code.object(entries, prefixes);
    this.objects.set(key, { ...object, whole });
    return { ...table, [key]: whole };
  }
}

/**
 * `table`, with other spellings of the whole environment turned into one `process.env` object.
 * @param {Table} table
 * @param {Defines} defines
 * @returns {Table}
 */
function withEnvObject(table, defines) {
  const { env, ...others } = Object(table.process);
  if (env?.constructor === Object) return { ...table, process: others, "process.env": env };
  // A key for each variable, as from dotenv-webpack's `systemvars` or a loop over a prefix.
  const entries = Object.entries(table);
  const inner = entries.filter(([key]) => key.startsWith("process.env."));
  const open = defines.observed?.open["process.env"] ?? [];
  const isOpen = (/** @type {string} */ name) =>
    /^path$/i.test(name) || open.some((prefix) => prefix && name.startsWith(prefix));
  if (!inner.some(([key]) => isOpen(key.slice(12)))) return table;
  return {
    ...Object.fromEntries(entries.filter((entry) => !inner.includes(entry))),
    "process.env": Object.fromEntries(inner.map(([key, code]) => [key.slice(12), code])),
  };
}

module.exports = { Definitions };
