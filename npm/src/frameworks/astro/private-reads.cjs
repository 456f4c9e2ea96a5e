// On the server, Astro puts every private variable into `import.meta.env`, by writing its value into
// the code. This takes the place of that step.
"use strict";

const { METHODS } = require("node:http");
const { baked } = require("../../core/defines.cjs");
const { splice } = require("../../core/edits.cjs");
const { isAmbient, isToolVariable } = require("../../core/names.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const { META_ENV } = require("../../core/reads.cjs");
const { isRead, keyOf, parse, pathOf, stringOf, walk } = require("../../core/syntax.cjs");
const { CONSTANT } = require("./names-read.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @import { Edit } from "../../core/edits.cjs" */
/** @import { Node } from "../../core/syntax.cjs" */

const NOT_CODE = /\.(html?|json|css|less|sass|scss|styl|stylus|pcss|postcss|sss)$/;
/** Astro 5 writes these values of the process's environment without their quotes. */
const COERCED = "((text) => /^(0|1|true|false)$/.test(text) ? JSON.parse(text) : text)";

/**
 * Whether the code is prepared for `node` to be unset, as in `X ?? "x"`, `if (X)` or `X === "on"`.
 * @type {(node: Node, parent: Node) => boolean}
 */
const isGuarded = (node, parent) =>
  parent.test === node ||
  (parent.object === node && parent.optional) ||
  (parent.type === "LogicalExpression" && parent.left === node) ||
  /^(!|typeof|[!=]==?)$/.test(parent.operator ?? "");

/**
 * The words that a module could use as keys of an object: its strings, and its names of properties.
 * @param {Node} program
 */
function possibleKeys(program) {
  /** @type {Set<string | undefined>} */
  const keys = new Set();
  walk(program, (node) => {
    keys.add(/^(MemberExpression|Property)$/.test(node.type) ? keyOf(node) : stringOf(node));
    return false;
  });
  return keys;
}

class PrivateReads {
  /**
   * @param {App} app
   * @param {object} astro
   * @param {Record<string, string>} astro.values The code that it would write, by name.
   * @param {string[]} astro.defined The expressions in Vite's `define`.
   * @param {boolean} astro.coerces
   */
  constructor(app, { values, defined, coerces }) {
    this.app = app;
    this.values = values;
    this.defined = defined;
    this.coerces = coerces;
  }

  /** @param {string} name */
  #isPrivate(name) {
    if (Object.hasOwn(this.values, name)) return true;
    const isConstant = CONSTANT.test(name) || this.defined.includes(`${META_ENV}.${name}`);
    const isName = /^\w+$/.test(name) && !(name in Object.prototype);
    return isName && !isConstant && !hasPrefix(name, this.app.prefixes);
  }

  /** @type {(name: string, id: string, hasFallback?: boolean) => string} */
  #codeFor(name, id, hasFallback) {
    const { findings } = this.app;
    const built = this.values[name];
    if (isToolVariable(name) || baked.has(name)) return built ?? "undefined";
    findings.readOnServer(name, id, hasFallback);
    const text = findings.serverCode.lookUp({ name });
    return this.coerces && !built?.startsWith('"') ? `/*#__PURE__*/${COERCED}(${text})` : text;
  }

  /**
   * To the whole object, Astro adds the variables whose names occur in the module. The build may not
   * have them all, so a word that looks like a variable's name counts too.
   * @type {(node: Node, parent: Node, text: string, id: string) => string[]}
   */
  #keysFor(node, parent, text, id) {
    const pattern = parent.init === node && parent.id.type === "ObjectPattern" && parent.id;
    /** @type {(string | undefined)[]} */
    const keys = pattern ? pattern.properties.map(keyOf) : [undefined];
    const words = keys.includes(undefined) ? (text.match(/\b[A-Z][A-Z\d_]+\b/g) ?? []) : [];
    const isOwn = !id.includes("/node_modules/");
    const usable = isOwn && words.length > 0 ? possibleKeys(parse(text)) : new Set();
    // A single word is more often something else, such as `JSON`, `GET` or part of a sentence.
    const looksLikeName = (/** @type {string} */ word) =>
      word.includes("_") || (usable.has(word) && !METHODS.includes(word));
    const isMeant = (/** @type {string} */ name) =>
      !isAmbient(name) && (name in this.values || (isOwn && looksLikeName(name)));
    const names = new Set([...keys.flatMap((it) => it ?? []), ...words.filter(isMeant)]);
    return [...names].filter((name) => this.#isPrivate(name));
  }

  /** @type {(text: string, id: string) => string | undefined} */
  transform(text, id) {
    if (!text.includes(META_ENV) || NOT_CODE.test(id)) return undefined;
    /** @type {Edit[]} */
    const edits = [];
    walk(parse(text), (node, parent) => {
      if (node.type !== "MemberExpression") return false;
      const { start, end } = node;
      const key = pathOf(node.object) === META_ENV && keyOf(node);
      if (key && this.#isPrivate(key) && isRead(node, parent)) {
        edits.push({ start, end, text: this.#codeFor(key, id, isGuarded(node, parent)) });
      }
      if (key || pathOf(node) !== META_ENV) return Boolean(key);
      const names = isRead(node, parent) ? this.#keysFor(node, parent, text, id) : [];
      const entries = names.map((name) => `"${name}":${this.#codeFor(name, id)}`);
      if (names.length > 0)
        edits.push({ start, end, text: `Object.assign(${META_ENV},{${entries}})` });
      return true;
    });
    return edits.length > 0 ? splice(text, edits, false).code : undefined;
  }
}

module.exports = { PrivateReads };
