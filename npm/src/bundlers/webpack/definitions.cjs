// Has DefinePlugin and EnvironmentPlugin define look-ups instead of values.
"use strict";

const { baked, listedConstants, member } = require("../../core/defines.cjs");
const { isToolVariable } = require("../../core/names.cjs");
const { escapeRegExp } = require("../../core/text.cjs");

/** @import { Compilation, Compiler, DefinePlugin, EnvironmentPlugin } from "webpack" */
/** @import { Defines, EnvObject, Read } from "../../core/defines.cjs" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Project } from "./project.cjs" */

/** @typedef {DefinePlugin["definitions"]} Table */

/** @type {WeakMap<Compiler, Definitions>} */
const captured = new WeakMap();
/** @type {WeakSet<object>} */
const intercepted = new WeakSet();

const MEMBER = String.raw`\s*(?:\??\.\s*(\w+)\b|(?:\?\.)?\[["'\x60](\w+)["'\x60]\])`;
const ASSIGNED = String.raw`\s*(?:[-+*/%|&?]*=[^=>]|\+\+|--)`;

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
   * The keys of all other definitions that depend on a variable.
   * @type {Set<string>}
   */
  #others = new Set();
  /** @type {Set<string>} */
  #defined = new Set();

  /**
   * @param {Project} project
   * @param {Defines} defines
   * @param {Findings} findings
   */
  constructor(project, defines, findings) {
    this.project = project;
    this.defines = defines;
    this.findings = findings;
  }

  get prefixes() {
    return [...this.objects.values()].flatMap((object) => object.prefixes);
  }

  /** The keys of the definitions that depend on a variable. */
  get keys() {
    const computed = this.defines.computed.keys();
    return [...this.objects.keys(), ...this.reads.keys(), ...this.#others, ...computed];
  }

  /** @param {string} source */
  mayBeReadIn(source) {
    return [...this.objects.keys(), ...this.reads.keys()].some((key) => source.includes(key));
  }

  /**
   * The code that the plain build has for `read`.
   * @param {Read} read
   */
  built({ name, fallback = "undefined", or }) {
    const value = this.defines.env[name];
    return value === undefined || (or && !value) ? fallback : JSON.stringify(value);
  }

  /**
   * The variable behind an expression such as `process.env.X`.
   * @param {string} key
   */
  readOf(key) {
    const [, owner, name] = /^(.*)\.(\w+)$/.exec(key) ?? [];
    const object = this.objects.get(owner);
    return this.reads.get(key) ?? (object && member(object, name));
  }

  /**
   * This goes through the two classes, and not the config's list, because other plugins such as
   * dotenv-webpack apply instances of their own.
   * @param {Compiler} compiler
   */
  intercept(compiler) {
    captured.set(compiler, this);
    const { DefinePlugin, EnvironmentPlugin } = compiler.webpack;
    // After the config's own tables: what they would also hold if a variable were set.
    compiler.hooks.environment.tap("unbake", () => {
      const absent = this.defines.absent([...this.#defined]).map((key) => [key, undefined]);
      if (absent.length > 0) new DefinePlugin(Object.fromEntries(absent)).apply(compiler);
    });
    if (intercepted.has(DefinePlugin)) return;
    intercepted.add(DefinePlugin);
    const define = DefinePlugin.prototype.apply;
    DefinePlugin.prototype.apply = function (/** @type {Compiler} */ target) {
      const table = captured.get(target)?.rewrite(this.definitions);
      define.call(table ? new DefinePlugin(table) : this, target);
    };
    const environment = EnvironmentPlugin.prototype.apply;
    EnvironmentPlugin.prototype.apply = function (/** @type {Compiler} */ target) {
      const ours = captured.get(target);
      if (!ours) return environment.call(this, target);
      const keys = this.keys.filter((key) => !canFollow(key));
      environment.call(Object.assign(new EnvironmentPlugin(keys), this, { keys }), target);
      define.call(new DefinePlugin(ours.fromEnvironment(this)), target);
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
   * @returns {Table | undefined} Nothing if no variable is in it.
   */
  rewrite(original) {
    /** @type {Table} */
    const table = {};
    let changed = false;
    const { defines } = this;
    for (const [key, definition] of Object.entries(withEnvObject(original, defines))) {
      this.#defined.add(key);
      const object = defines.object(key, definition);
      const read = defines.read(key, definition);
      if (object && key === "process.env") object.prefixes.push(...this.project.prefixes);
      if (object && (object.reads.size > 0 || object.prefixes.length > 0 || object.isEverything)) {
        Object.assign(table, this.#flatten(key, object));
      } else if (read) {
        table[key] = this.#lookUp(key, read);
      } else {
        const isNested = defines.passesOn(key, definition);
        table[key] = isNested ? defines.withLookUps(key, definition) : definition;
        if (defines.computedFor(key).length > 0) this.#others.add(key);
      }
      changed ||= table[key] !== definition;
    }
    return changed ? table : undefined;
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
   * A definition for each member, so that constants still fold, and one for the whole object.
   * @param {string} key
   * @param {EnvObject} object
   * @returns {Table}
   */
  #flatten(key, object) {
    const { code, base } = this.findings;
    const { baseName = "" } = this.project;
    if (base && object.constants.has(baseName)) object.constants.set(baseName, code.base);
    const prefixes = (object.prefixes = [...new Set(object.prefixes)]);
    const entries = listedConstants(object);
    const table = Object.fromEntries(
      [...object.constants].map(([name, text]) => [`${key}.${name}`, text]),
    );
    for (const [name, read] of object.reads) {
      // Leaving these to `narrow` keeps the bundle the same whichever of them the build saw.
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

  /**
   * DefinePlugin can match only names that it knows, so `process.env.X` comes out as a member of the
   * whole object. This narrows it to a look-up, or the browser would get every public variable. It
   * works on the generated text, since the parser's hooks change between webpack's releases.
   * @param {Compilation} compilation
   */
  narrow(compilation) {
    const { javascript, sources } = compilation.compiler.webpack;
    const hooks = javascript.JavascriptModulesPlugin.getCompilationHooks(compilation);
    // Before an `eval` devtool turns the module into a string.
    hooks.renderModuleContent.tap({ name: "unbake", stage: -1 }, (source) => {
      const text = source.source().toString();
      const result = new sources.ReplaceSource(source);
      for (const object of this.objects.values()) {
        if (!text.includes(object.whole)) continue;
        const uses = new RegExp(`${escapeRegExp(object.whole)}(?:${MEMBER}(?!${ASSIGNED}))?`, "g");
        for (const { 0: use, 1: dotted, 2: quoted, index } of text.matchAll(uses)) {
          const before = text.slice(Math.max(0, index - 2000), index);
          const narrowed = this.#narrowed(object, dotted ?? quoted, before);
          if (narrowed) result.replace(index, index + use.length - 1, narrowed);
        }
      }
      return result.getReplacements().length > 0 ? result : source;
    });
  }

  /**
   * @param {EnvObject} object
   * @param {string | undefined} key
   * @param {string} before The code before this use.
   */
  #narrowed(object, key, before) {
    const { code } = this.findings;
    /** @param {string} name */
    const valueOf = (name) => {
      const read = member(object, name);
      return read ? code.lookUp(read) : (object.constants.get(name) ?? "undefined");
    };
    if (key) return key in Object.prototype ? undefined : valueOf(key);
    const entries = destructured(before)?.map(
      (name) => /** @type {const} */ ([name, valueOf(name)]),
    );
    return entries && code.object(entries, []);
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

/**
 * The keys of the pattern that `code` ends with, as in `const { A, B: b = "x" } = `, if it is simple.
 * @param {string} code
 */
function destructured(code) {
  const last = code.slice(code.lastIndexOf("{")).replace(/"[^"\\]*"|'[^'\\]*'/g, "?");
  const keys = /^\{([\w$\s:,=?]*)\}\s*=\s*$/.exec(last)?.[1].split(",");
  const names = keys?.map((key) => key.split(/[:=]/)[0].trim()).filter(Boolean);
  return names?.includes("?") ? undefined : names;
}

module.exports = { Definitions };
