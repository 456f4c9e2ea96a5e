// Makes Angular's `define` follow variables. With `--define "API='$API_URL'"` in the build script,
// `API` follows `API_URL`. Any other definition with a literal value becomes a setting (settings.cjs).
"use strict";

const { packageJson } = require("../../core/files.cjs");
const { isAmbient, isToolVariable } = require("../../core/names.cjs");
const session = require("../../core/session.cjs");
const { isDistinctive } = require("../../core/values.cjs");
const { TYPES, nameOf, typed, upperSnake } = require("./settings.cjs");

/** @import { Read } from "../../core/defines.cjs" */
/** @import { App } from "./app.cjs" */

/** @typedef {string | { name: string, fallback: string, or: boolean }} Part Text, or `${name:-fallback}`. */

const WORD = /(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\s"'\\;&|])+/g;
const PIECE = /\\(.)|\$(\w+)|\$\{(\w+)(?:(:?)-([^${}]*))?\}|./gs;
/**
 * Angular's own switches, such as `ngDevMode`. A library's switch is left alone too, because the app's
 * source does not name it.
 */
const SWITCH = /^ng[A-Z]|\bNODE_ENV$/;

/**
 * Splits one word of a shell command into its text, without quotes, and its references to variables.
 * @param {string} word
 */
function partsOf(word) {
  /** @type {Part[]} */
  const parts = [""];
  let quote = "";
  const add = (/** @type {string} */ text) => void (parts[parts.length - 1] += text);
  for (const [whole, escaped, bare, braced, colon, fallback = ""] of word.matchAll(PIECE)) {
    const name = bare ?? braced;
    if (whole === quote) quote = "";
    else if (quote === "'") add(whole);
    else if (!quote && /^["']$/.test(whole)) quote = whole;
    else if (name) parts.push({ name, fallback, or: Boolean(colon) }, "");
    else add(escaped && (!quote || /["\\$`]/.test(escaped)) ? escaped : whole);
  }
  return parts;
}

/** @type {(part: Part) => string} */
function expanded(part) {
  if (typeof part === "string") return part;
  const value = process.env[part.name];
  return value === undefined || (part.or && !value) ? part.fallback : value;
}

/**
 * How the project's scripts spell the definition, if they fill it from variables.
 * @type {(root: string, key: string, code: string) => Part[] | undefined}
 */
function partsInScripts(root, key, code) {
  const { scripts = {} } = packageJson(root);
  const all = [process.env.npm_lifecycle_script, ...Object.values(scripts)].join("\n");
  for (const word of all.match(WORD) ?? []) {
    const [start, ...rest] = partsOf(word);
    const text = `${start}`.replace(/^--define=/, "");
    const parts = [text.slice(key.length + 1), ...rest];
    const isThis = text.startsWith(`${key}=`) && parts.map(expanded).join("") === code;
    if (isThis && rest.length > 0) return parts;
  }
  return undefined;
}

/**
 * For a `--define` that is in no script of package.json: the variable that it probably came from, going
 * by its value `text`.
 * @type {(key: string, text: string) => string | undefined}
 */
function variableWithValue(key, text) {
  if (!session.argv.some((it) => it.replace(/^--define=/, "").startsWith(`${key}=`))) return;
  const holders = Object.keys(process.env).filter(
    (name) => process.env[name] === text && !isAmbient(name) && !isToolVariable(name),
  );
  const last = key.replace(/^.*\./, "");
  const named = holders.find((name) => [last, upperSnake(last), nameOf([last])].includes(name));
  return named ?? (holders.length === 1 && isDistinctive(text) ? holders[0] : undefined);
}

/** @type {(code: string) => unknown} */
function parseLiteral(code) {
  const quoted = /^'((?:[^'\\]|\\.)*)'$/s.exec(code)?.[1];
  const requoted = quoted?.replace(/\\.|"/gs, (it) => ({ "\\'": "'", '"': '\\"' })[it] ?? it);
  try {
    return JSON.parse(requoted === undefined ? code : `"${requoted}"`);
  } catch {
    return undefined;
  }
}

/**
 * Code for a definition that is made of variables.
 * @type {(app: App, key: string, parts: Part[], value: unknown) => string | undefined}
 */
function fromVariables({ findings, sources }, key, parts, value) {
  const isText = (/** @type {Part} */ part) =>
    typeof part === "string" || isToolVariable(part.name) || findings.baked.has(part.name);
  const reads = parts.flatMap((part) => (typeof part === "string" || isText(part) ? [] : part));
  /** @type {(part: Exclude<Part, string>) => Read} */
  const readOf = ({ name, fallback, or }) => ({ name, fallback: JSON.stringify(fallback), or });
  const [start, end] = [`${parts[0]}`, `${parts.at(-1)}`];
  if (reads.length === 0) return undefined;

  if (typeof value === "string" && /^["']/.test(start) && end.endsWith(start[0])) {
    const inner = [start.slice(1), ...parts.slice(1, -1), end.slice(0, -1)];
    const pieces = inner.map((part) =>
      typeof part === "string" || isText(part)
        ? JSON.stringify(parseLiteral(start[0] + expanded(part) + start[0]))
        : findings.code.lookUp(readOf(part)),
    );
    for (const { name, fallback } of reads) if (fallback) findings.optional.add(name);
    return pieces.filter((it) => it !== '""').join("+");
  }
  const { type, text } = typed(value);
  if (value !== undefined && type !== "string" && parts.length === 3 && start + end === "") {
    const [{ name, fallback }] = reads;
    const read = { name, fallback: JSON.stringify(fallback || text), or: true };
    findings.describe(name, { rule: TYPES[type].rule });
    return `${TYPES[type].convert}(${findings.code.lookUp(read)})`;
  }
  for (const { name } of sources.mentions(key) ? reads : []) {
    findings.fix(name, `the build script computed \`${key}\` from it`, true);
  }
  return undefined;
}

/**
 * Code for each definition that follows a variable.
 * @param {App} app
 */
function followingDefines(app) {
  const { findings, options, settings, sources } = app;
  /** @type {Map<string, string>} */
  const codes = new Map();
  for (const [key, built] of Object.entries(options.define ?? {})) {
    if (SWITCH.test(key)) continue;
    const value = parseLiteral(built);
    const { type, text } = typed(value);
    const variable = value === undefined ? undefined : variableWithValue(key, text);
    const quote = type === "string" ? '"' : "";
    const passed = variable
      ? [quote, { name: variable, fallback: "", or: false }, quote]
      : undefined;
    const parts = partsInScripts(findings.root, key, built) ?? passed;
    const code = parts && fromVariables(app, key, parts, value);
    if (code) codes.set(key, code);
    if (parts || value === undefined || !sources.mentions(key)) continue;

    const name = nameOf(
      key.replace(/^(process\.env|import\.meta\.env|globalThis|window)\./, "").split("."),
    );
    if (!settings.add(name, { key, type, text, file: "angular.json" })) continue;
    const read = { name, fallback: JSON.stringify(text), or: type !== "string" };
    codes.set(key, `${TYPES[type].convert}(${findings.code.lookUp(read)})`);
  }
  return codes;
}

module.exports = { followingDefines };
