// Turns each read of a variable in a module into a look-up, before Vite can put a value there.
"use strict";

const { escapeRegExp, listedConstants, member } = require("../capture/defines.cjs");
const { isRead, keyOf, pathOf, walk } = require("./syntax.cjs");

/** @import { Defines, EnvObject, Read } from "../capture/defines.cjs" */
/** @import { Findings } from "../capture/findings.cjs" */
/** @import { Edit } from "./splice.cjs" */
/** @import { Node } from "./syntax.cjs" */

const META_ENV = "import.meta.env";

class Reads {
  /**
   * Expressions that stand for one variable.
   * @type {Map<string, Read>}
   */
  singles = new Map();
  /**
   * Expressions that stand for an object of variables.
   * @type {Map<string, EnvObject>}
   */
  objects = new Map();

  /**
   * @param {import("vite").ResolvedConfig} config
   * @param {string[]} prefixes
   * @param {Defines} defines
   * @param {Findings} findings
   */
  constructor(config, prefixes, defines, findings) {
    this.defines = defines;
    this.findings = findings;
    /** @type {EnvObject} */
    const metaEnv = { constants: new Map(), reads: new Map(), listed: [], prefixes };
    // Vite's own define step fills these in afterwards.
    const keepConstant = (/** @type {string} */ key) => {
      metaEnv.constants.set(key, `${META_ENV}.${key}`);
    };
    ["BASE_URL", "DEV", "MODE", "PROD", "SSR"].forEach(keepConstant);
    if (findings.base) metaEnv.constants.set("BASE_URL", findings.code.base);
    this.objects.set(META_ENV, metaEnv);

    for (const [key, value] of Object.entries(config.define ?? {})) {
      const code = typeof value === "string" ? value : JSON.stringify(value);
      const object = key.startsWith("import.meta") ? undefined : defines.object(code);
      const read = object ? undefined : defines.read(key, code);
      if (object?.reads.size || object?.isEverything) this.objects.set(key, object);
      if (read) this.singles.set(key, read);
      if (!key.startsWith(`${META_ENV}.`)) continue;
      const member = key.slice(META_ENV.length + 1);
      if (read) metaEnv.reads.set(member, read);
      if (read) metaEnv.listed.push(member);
      else keepConstant(member);
    }
    this.defined = new Set(Object.keys(config.define ?? {}));
    const keys = [...this.objects.keys(), ...this.singles.keys(), ...defines.computed.keys()];
    const patterns = keys.map((key) => escapeRegExp(key).replaceAll("\\.", "\\s*\\??\\.\\s*"));
    /** Matches every module that needs a closer look. */
    this.pattern = new RegExp([...patterns, "__unbake_"].join("|"));
  }

  /**
   * @param {Node} program
   * @param {string} file
   * @returns {Edit[]}
   */
  edits(program, file) {
    /** @type {Edit[]} */
    const edits = [];
    /** @type {(node: Node, text: string) => true} */
    const replace = ({ start, end }, text) => Boolean(edits.push({ start, end, text })) || true;
    walk(program, (node, parent) => {
      if (node.type === "TemplateElement" && node.value.raw.includes("__unbake_")) {
        // Parsers disagree on whether an element's range includes its delimiters.
        const start = node.start + (node.end - node.start === node.value.raw.length ? 0 : 1);
        const parts = this.#splitAtMarks(node.value.raw);
        const text = parts.map((part, index) => (index % 2 ? `\${${part}}` : part)).join("");
        return replace({ ...node, start, end: start + node.value.raw.length }, text);
      }
      if (!/^(Identifier|MemberExpression|Literal)$/.test(node.type)) return false;
      const text = isRead(node, parent) ? this.#replacement(node, parent, file) : undefined;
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
   * @returns {string | null | undefined} `null` leaves the whole expression to Vite.
   */
  #replacement(node, parent, file) {
    const { code, marks } = this.findings;
    if (typeof node.value === "string" && node.value.includes("__unbake_")) {
      const parts = this.#splitAtMarks(node.value);
      const pieces = parts.map((part, index) => (index % 2 ? part : JSON.stringify(part)));
      return parts.length > 1 ? `"".concat(${pieces})` : undefined;
    }
    const path = pathOf(node);
    if (!path) return undefined;
    if (marks.has(path)) return `JSON.parse(${this.#splitAtMarks(path)[1]})`;
    this.findings.useDefinition(this.defines, path);

    /** @param {Read} read */
    const lookUp = (read) => {
      this.findings.read(read.name, file);
      return code.lookUp(read);
    };
    const single = this.singles.get(path);
    if (single) return lookUp(single);

    const whole = this.objects.get(path);
    if (whole) {
      const pattern = parent.init === node ? parent.id : parent.right === node ? parent.left : {};
      for (const key of pattern.type === "ObjectPattern" ? pattern.properties.map(keyOf) : []) {
        const read = key && member(whole, key);
        if (read) this.findings.read(read.name, file);
      }
      if (whole.prefixes.length > 0) this.findings.read("*", file);
      const entries = listedConstants(whole);
      for (const [key, read] of whole.reads) {
        if (whole.listed.includes(key)) entries.set(key, lookUp(read));
      }
      return code.object(entries, whole.prefixes);
    }

    const key = node.type === "MemberExpression" ? keyOf(node) : undefined;
    const object = key && this.objects.get(pathOf(node.object) ?? "");
    if (!key || !object || key in Object.prototype) return undefined;
    if (this.defined.has(path) || path === "process.env.NODE_ENV") return null;
    const read = member(object, key);
    const constant = object.constants.get(key) ?? "undefined";
    this.findings.useDefinition(this.defines, key);
    return read ? lookUp(read) : constant === path ? null : constant;
  }

  /**
   * Marks reach modules from inline scripts, and from plugins that use Vite's base.
   * @param {string} text
   * @returns {string[]} Text at even indexes, and between them the code for a mark.
   */
  #splitAtMarks(text) {
    const { code, marks } = this.findings;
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
