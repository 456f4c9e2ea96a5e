// A setting is a constant in environment.ts or in angular.json that becomes a variable: `apiUrl`
// becomes `NG_APP_API_URL`. The variable's text is converted to the constant's type.
"use strict";

const path = require("node:path");
const { compact } = require("../../core/runtime.cjs");
const session = require("../../core/session.cjs");

/** @import { Findings } from "../../core/findings.cjs" */

/**
 * `any` is for an expression whose type shows only as the app runs, such as `window.env.api`.
 * @typedef {"string" | "number" | "boolean" | "array" | "object" | "null" | "any"} Type
 */

/**
 * @typedef {object} Setting
 * @property {string} key As the app spells it.
 * @property {string} file Where its default is.
 * @property {Type} type
 * @property {string} [text] Its default, unless that is worked out as the app runs.
 */

const PREFIX = "NG_APP_";

/**
 * Runs in the app. Converts a variable's text to the type of the value that it replaces.
 * @type {(text: string, original: unknown) => unknown}
 */
function convertLike(text, original) {
  if (typeof original == "function") return original;
  if (typeof original == "string") return text;
  if (typeof original == "number") return Number(text);
  if (typeof original == "boolean") return /^(true|1|yes|on)$/i.test(text);
  return original || /^(true|false)$/.test(text) ? JSON.parse(text) : text;
}

/**
 * For each type: what a start checks, and the code of a function that converts a value that passed.
 * @type {Record<Type, { rule: object, convert: string }>}
 */
const TYPES = {
  string: { rule: { type: "string" }, convert: "String" },
  number: { rule: { type: "number" }, convert: "Number" },
  boolean: { rule: { type: "bool" }, convert: "(t=>/^(true|1|yes|on)$/i.test(t))" },
  array: { rule: { type: "json", json: "array" }, convert: "JSON.parse" },
  object: { rule: { type: "json", json: "object" }, convert: "JSON.parse" },
  null: { rule: { type: "json" }, convert: "JSON.parse" },
  any: { rule: { type: "string" }, convert: `(${compact(convertLike)})` },
};

/** @type {(value: unknown) => { type: Type, text: string }} */
function typed(value) {
  const type = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return { type: /** @type {Type} */ (type), text };
}

/**
 * `authURL` is `AUTH_URL`, and `OAuth2ClientIDs` is `O_AUTH2_CLIENT_IDS`.
 * @param {string} key
 */
const upperSnake = (key) =>
  key
    .replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z](?!s(?![a-z]))[a-z])/g, "_")
    .replace(/[^a-z\d]+/gi, "_")
    .replace(/^_|_$/g, "")
    .toUpperCase();

/** @param {string[]} keys */
function nameOf(keys) {
  const name = keys.map(upperSnake).filter(Boolean).join("_");
  return name.startsWith(PREFIX) ? name : PREFIX + name;
}

class Settings {
  /** @type {Map<string, Setting>} */
  all = new Map();

  /** @param {Findings} findings */
  constructor(findings) {
    this.findings = findings;
  }

  /**
   * Adds the setting for the variable `name`. Returns false if it must keep its value: it is baked, or
   * another setting has that name.
   * @param {string} name
   * @param {Setting} setting
   */
  add(name, setting) {
    const { findings } = this;
    const known = this.all.get(name) ?? setting;
    this.all.set(name, known);
    if (findings.baked.has(name)) return (findings.read(name, setting.file), false);
    findings.mention(name, setting.file);
    if (known.key === setting.key && known.type === setting.type && known.text === setting.text) {
      return true;
    }
    const [one, other] = [known, setting].map(
      (it) => `\`${it.key}\` in ${findings.relative(it.file)}`,
    );
    session.refuse(
      findings.root,
      `${one} and ${other} would both be the variable \`${name}\``,
      `rename one of them, or keep both as they are with \`bake = true\` under \`[vars.${name}]\` in unbake.toml`,
    );
    return false;
  }

  /**
   * Lists the variable `name` in the manifest, with its setting's type and default.
   * @param {string} name
   */
  describe(name) {
    const { findings } = this;
    const { key, type, text, file } = /** @type {Setting} */ (this.all.get(name));
    const seen = text === undefined ? undefined : { value: text, file: path.basename(file) };
    const description = `it replaces \`${key}\` in ${findings.relative(file)}`;
    findings.optional.add(name);
    findings.describe(name, { rule: { ...TYPES[type].rule, description }, default: seen });
  }
}

module.exports = { PREFIX, Settings, TYPES, nameOf, typed, upperSnake };
