// Turns each read of a variable in a module into a look-up, before the bundler can put a value there.
"use strict";

const { baked, listedConstants, member } = require("./defines.cjs");
const { shadowed } = require("./scopes.cjs");
const { isRead, keyOf, pathOf, walk } = require("./syntax.cjs");
const { escapeRegExp } = require("./text.cjs");

/** @import { Definitions } from "./adapter.js" */
/** @import { Defines, EnvObject, Read } from "./defines.cjs" */
/** @import { Findings } from "./findings.cjs" */
/** @import { Edit } from "./edits.cjs" */
/** @import { Node } from "./syntax.cjs" */

/** @typedef {Read & { convert?: string }} ConvertedRead See `ToolEnvObject`. */

const META_ENV = "import.meta.env";

class Reads {
  /**
   * The expressions that read one variable, such as `process.env.API_URL`.
   * @type {Map<string, Read>}
   */
  singles = new Map();
  /**
   * The expressions that read an object of variables, such as `import.meta.env`.
   * @type {Map<string, EnvObject>}
   */
  objects = new Map();
  /**
   * The expressions whose definition has a look-up inside, such as an array of variables, each with its
   * code.
   * @type {Map<string, string>}
   */
  nested = new Map();
  /**
   * Objects of which only the members are defined: `process.env.APP_X` is replaced for any name with
   * the prefix, but `process.env` is not.
   * @type {Map<string, EnvObject>}
   */
  owners = new Map();

  /**
   * @param {Findings} findings
   * @param {Defines} defines
   * @param {Definitions} definitions
   */
  constructor(findings, defines, { table, metaEnv, toolEnv, rewrites = {}, onServer }) {
    this.toolEnv = toolEnv;
    this.defines = defines;
    this.findings = findings;
    this.code = onServer ? findings.serverCode : findings.code;
    this.note = (onServer ? findings.readOnServer : findings.read).bind(findings);

    this.defined = new Set(Object.keys(table));
    const all = [...this.defined, ...defines.absent([...this.defined])];
    for (const key of all) {
      const code = table[key];
      if (Object.hasOwn(rewrites, key)) {
        this.nested.set(key, rewrites[key]);
        continue;
      }
      const read = this.#toolRead(key, "") ?? defines.read(key, code);
      const object =
        metaEnv && key.startsWith("import.meta") ? undefined : defines.object(key, code);
      if (read) this.singles.set(key, read);
      else if (object?.reads.size || object?.prefixes.length || object?.isEverything) {
        this.objects.set(key, object);
      } else if (!(metaEnv && key === META_ENV) && defines.passesOn(key, code)) {
        this.nested.set(key, defines.withLookUps(key, code));
      }
    }
    if (metaEnv) this.objects.set(META_ENV, this.#metaEnv(metaEnv, all));
    for (const [key, open] of Object.entries(defines.observed?.open ?? {})) {
      const owner = {
        constants: new Map(),
        reads: new Map(),
        listed: [],
        prefixes: open.filter(Boolean),
        isEverything: open.includes(""),
      };
      if (!this.objects.has(key)) this.owners.set(key, owner);
    }
    const computed = [...this.defined].filter((key) => defines.computedFor(key).length > 0);
    const known = [this.objects, this.singles, this.nested, this.owners, defines.computed];
    const keys = [...known.flatMap((it) => [...it.keys()]), ...computed];
    if (toolEnv) keys.push(toolEnv.path);
    const patterns = keys.map((key) => escapeRegExp(key).replaceAll("\\.", "\\s*\\??\\.\\s*"));
    /** Matches the text of every module that may read a variable. Other modules need not be parsed. */
    this.pattern = new RegExp([...patterns, "__unbake_"].join("|"));
    /** The identifiers that those expressions start with. */
    this.roots = new Set(keys.map((key) => key.split(".")[0]));
  }

  /**
   * @param {NonNullable<Definitions["metaEnv"]>} metaEnv
   * @param {string[]} defined
   */
  #metaEnv({ prefixes, constants }, defined) {
    /** @type {EnvObject} */
    const object = { constants: new Map(), reads: new Map(), listed: [], prefixes };
    // The bundler's own define step fills these in afterwards.
    for (const key of constants) object.constants.set(key, `${META_ENV}.${key}`);
    if (this.findings.base) object.constants.set("BASE_URL", this.code.base);
    for (const path of defined.filter((it) => it.startsWith(`${META_ENV}.`))) {
      const [key, read] = [path.slice(META_ENV.length + 1), this.singles.get(path)];
      if (read) object.reads.set(key, read);
      else object.constants.set(key, this.nested.get(path) ?? path);
    }
    return { ...object, listed: [...object.reads.keys()] };
  }

  /**
   * The variable that the expression `path` reads, if it is a member of the tool's env object.
   * @type {(path: string, file: string) => ConvertedRead | undefined}
   */
  #toolRead(path, file) {
    const { toolEnv } = this;
    if (!toolEnv || !path.startsWith(`${toolEnv.path}.`)) return undefined;
    const name = path.slice(toolEnv.path.length + 1);
    const isVariable = /^\w+$/.test(name) && !baked.has(name) && toolEnv.has(name, file);
    return isVariable ? { name, convert: toolEnv.convert } : undefined;
  }

  /** @param {ConvertedRead} read */
  #lookUp(read) {
    const text = this.code.lookUp(read);
    return read.convert ? `/*#__PURE__*/${read.convert}(${text})` : text;
  }

  /**
   * The code for a whole env object, with the variables that the runtime adds to it converted too.
   * @type {(path: string, object: string) => string}
   */
  #converted(path, object) {
    const { path: own, convert, prefixes = [] } = this.toolEnv ?? {};
    if (path !== own || prefixes.length === 0) return object;
    const isAdded = `${JSON.stringify(prefixes)}.some(p=>k.startsWith(p))`;
    return `/*#__PURE__*/(o=>{for(var k in o)if(${isAdded})o[k]=${convert}(o[k]);return o})(${object})`;
  }

  /**
   * The variable that `node` reads, if it is such a read.
   * @param {Node} node
   * @param {string} [file]
   * @returns {ConvertedRead | undefined}
   */
  #readOf(node, file = "") {
    const path = node.type === "ChainExpression" ? undefined : pathOf(node);
    if (!path) return undefined;
    if (this.singles.has(path) || this.defined.has(path)) return this.singles.get(path);
    const toolRead = this.#toolRead(path, file);
    if (toolRead) return toolRead;
    const [, outer, key] = /^(.*)\.([^.]+)$/s.exec(path) ?? [];
    const object = this.objects.get(outer) ?? this.owners.get(outer);
    return object && !(key in Object.prototype) ? member(object, key) : undefined;
  }

  /**
   * The build's value for `node`, if that reads a variable. Empty if it is unset.
   * @param {Node} node
   */
  valueOf(node) {
    const read = this.#readOf(node);
    return read && (this.defines.env[read.name] ?? read.fallback?.slice(1, -1) ?? "");
  }

  /**
   * @param {Node} program
   * @param {string} file
   * @param {Node[]} [kept] The expressions whose reads keep the build's value.
   * @returns {Edit[]}
   */
  edits(program, file, kept = []) {
    const isLocal = shadowed(program, this.roots);
    /** @type {Edit[]} */
    const edits = [];
    /** @type {(node: Node, text: string) => true} */
    const replace = ({ start, end }, text) => Boolean(edits.push({ start, end, text })) || true;
    walk(program, (node, parent) => {
      if (kept.includes(node)) {
        walk(node, (inner) => {
          const read = this.#readOf(inner, file);
          if (read) this.findings.choosesModule(read.name, file);
        });
        return true;
      }
      if (node.type === "TemplateElement" && node.value.raw.includes("__unbake_")) {
        // Parsers disagree on whether an element's range includes its delimiters.
        const start = node.start + (node.end - node.start === node.value.raw.length ? 0 : 1);
        const parts = this.#splitAtMarks(node.value.raw);
        const text = parts.map((part, index) => (index % 2 ? `\${${part}}` : part)).join("");
        return replace({ ...node, start, end: start + node.value.raw.length }, text);
      }
      if (!/^(Identifier|MemberExpression|Literal)$/.test(node.type)) return false;
      const text =
        isRead(node, parent) && !isLocal(node) ? this.#replacement(node, parent, file) : undefined;
      if (text === null) return true;
      if (text === undefined) return false;
      return replace(node, parent.shorthand ? `${node.name}: ${text}` : text);
    });
    return edits;
  }

  /**
   * @param {Node} node
   * @param {Node} parent
   * @param {string} file
   * @returns {string | null | undefined} `null` leaves the whole expression to the bundler.
   */
  #replacement(node, parent, file) {
    const [{ code }, { marks }] = [this, this.findings];
    if (typeof node.value === "string" && node.value.includes("__unbake_")) {
      const parts = this.#splitAtMarks(node.value);
      const pieces = parts.map((part, index) => (index % 2 ? part : JSON.stringify(part)));
      return parts.length > 1 ? `"".concat(${pieces})` : undefined;
    }
    const path = pathOf(node);
    if (!path) return undefined;
    if (marks.has(path)) return `JSON.parse(${this.#splitAtMarks(path)[1]})`;
    const isOutermost = !(parent.object === node && keyOf(parent));
    if (isOutermost) this.findings.useDefinition(this.defines, path);

    /** @param {Read} read */
    const lookUp = (read) => {
      const hasFallback = parent.left === node && ["||", "??"].includes(parent.operator);
      this.note(read.name, file, hasFallback);
      return this.#lookUp(read);
    };
    /** @param {string} text */
    const noted = (text) => {
      for (const name of this.findings.lookedUp(text)) this.note(name, file);
      return text;
    };
    const read = this.#readOf(node, file);
    if (read) return lookUp(read);
    if (this.nested.has(path)) return noted(this.nested.get(path) ?? "");

    const whole = this.objects.get(path);
    if (whole) {
      const pattern = parent.init === node ? parent.id : parent.right === node ? parent.left : {};
      /** @type {(string | undefined)[]} */
      const keys = pattern.type === "ObjectPattern" ? pattern.properties.map(keyOf) : [undefined];
      const entries = listedConstants(whole);
      for (const [key, read] of whole.reads) {
        if (whole.listed.includes(key)) entries.set(key, this.#lookUp(read));
      }
      const named = keys.flatMap((key) => {
        const read = key && (this.#toolRead(`${path}.${key}`, file) ?? member(whole, key));
        const text = read ? lookUp(read) : key && whole.constants.get(key);
        return key && text ? [/** @type {const} */ ([key, text])] : [];
      });
      // `const { A, B } = env` needs only those two, so browsers need not get the other variables.
      const isClosed = !keys.includes(undefined) && parent.type === "VariableDeclarator";
      if (isClosed) return noted(code.object(named, []));
      return noted(this.#converted(path, code.object(entries, whole.prefixes)));
    }

    const key = node.type === "MemberExpression" ? keyOf(node) : undefined;
    const object = key && this.objects.get(pathOf(node.object) ?? "");
    if (!key || !object || key in Object.prototype) return undefined;
    if (baked.has(key)) this.note(key, file);
    if (this.defined.has(path) || path === "process.env.NODE_ENV") return null;
    const constant = object.constants.get(key) ?? "undefined";
    return constant === path ? null : noted(constant);
  }

  /**
   * Splits a string at its marks. A module holds marks if it is a page's inline script, or if a plugin
   * has written the bundler's base into it.
   * @param {string} text
   * @returns {string[]} Text at even indexes, and between them the code for a mark.
   */
  #splitAtMarks(text) {
    const [{ code }, { marks }] = [this, this.findings];
    const tokens = new RegExp(`(${[...marks.keys()].map(escapeRegExp).join("|")})`);
    return text.split(tokens).map((part, index) => {
      const meaning = index % 2 ? marks.get(part) : undefined;
      if (!meaning) return part;
      if (meaning.is !== "var") return meaning.is === "base-prefix" ? code.prefix : code.base;
      return code.lookUp({ name: meaning.name, fallback: JSON.stringify(meaning.unset) });
    });
  }
}

module.exports = { META_ENV, Reads };
