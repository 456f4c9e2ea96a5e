// What the build saw: each value as its framework read it, and the references behind it.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { settings } = require("./session.cjs");

/** @typedef {import("./values.cjs").Env} Env */
/** @typedef {{ value: string, file?: string, template?: string, references?: Env }} Seen */

const ENTRY =
  /^[ \t\ufeff]*(?:export\s+)?([\w.-]+)[ \t]*(?:=|: )[ \t]*(?:(["'`])((?:\\\2|(?!\2)[^])*)\2[ \t]*(?:#.*)?$|(.*))/gm;

/**
 * The entries of a .env file, unexpanded. Frameworks disagree on whether `#` starts a comment in an
 * unquoted value, so each entry lists the possible readings, the usual one first.
 * @param {string} text
 * @returns {Map<string, string[]>}
 */
function parseEntries(text) {
  const entries = new Map();
  for (const [, name, quote, quoted, bare] of text.replace(/\r\n?/g, "\n").matchAll(ENTRY)) {
    if (quote) entries.set(name, [quote === '"' ? quoted.replaceAll("\\n", "\n") : quoted]);
    else entries.set(name, [bare.split("#")[0].trim(), bare.trim()]);
  }
  return entries;
}

/** @param {string} file It need not exist. */
function readEntries(file) {
  const exists = fs.statSync(file, { throwIfNoEntry: false })?.isFile();
  return parseEntries(exists ? fs.readFileSync(file, "utf8") : "");
}

/**
 * Rewrites each reference in `text`: `$A`, `${A}`, or `${A:-word}` and its kin.
 * @param {string} text
 * @param {(name: string, operator: string, word: string, whole: string) => string} replace
 * @returns {string}
 */
function mapReferences(text, replace) {
  const start = /(?<!\\)\$(?:([A-Za-z_]\w*)|\{([\w.]+)(:?[-+])?)/.exec(text);
  if (!start) return text;
  const wordStart = start.index + start[0].length;
  let end = wordStart;
  for (let depth = start[1] ? 0 : 1; depth > 0; end++) {
    if (end === text.length) return text;
    if (text.startsWith("${", end)) depth++;
    if (text[end] === "}") depth--;
  }
  const word = text.slice(wordStart, Math.max(wordStart, end - 1));
  const value = replace(start[1] ?? start[2], start[3] ?? "", word, text.slice(start.index, end));
  return text.slice(0, start.index) + value + mapReferences(text.slice(end), replace);
}

/**
 * @param {string} text
 * @param {(name: string) => string | undefined} get
 * @returns {string}
 */
function expand(text, get) {
  return mapReferences(text, (name, operator, word) => {
    const value = get(name);
    const set = operator.startsWith(":") ? Boolean(value) : value !== undefined;
    if (operator.endsWith("+")) return set ? expand(word, get) : "";
    return set ? (value ?? "") : expand(word, get);
  }).replaceAll("\\$", "$");
}

/**
 * @param {object} build
 * @param {Env} build.values The values that the framework arrived at.
 * @param {Env} build.shell The environment before .env files were loaded.
 * @param {string[]} build.files The .env files, highest first. They need not exist.
 * @returns {Record<string, Seen>}
 */
function seenValues({ values, shell, files }) {
  const { injected } = settings();
  const layers = files.map((file) => ({ file: path.basename(file), entries: readEntries(file) }));
  /** @param {string} name */
  const layerOf = (name) => layers.find((layer) => layer.entries.has(name));
  /** @type {(name: string, outer: string[]) => string | undefined} */
  const written = (name, outer) =>
    name in shell || outer.includes(name) ? undefined : layerOf(name)?.entries.get(name)?.[0];

  /** @type {(name: string, outer: string[]) => string | undefined} */
  const valueOf = (name, outer) => {
    if (injected.includes(name)) return undefined;
    const text = written(name, outer);
    return text ? expand(text, (inner) => valueOf(inner, [...outer, name])) : (text ?? shell[name]);
  };

  // The files are gone at start. With `API=https://$HOST`, `$API/v1` must still follow HOST.
  /** @type {(text: string, outer: string[]) => string} */
  const inline = (text, outer) =>
    mapReferences(text, (name, operator, _word, whole) => {
      const inner = operator || name in values ? undefined : written(name, outer);
      return inner?.includes("$") ? `\${${name}-${inline(inner, [...outer, name])}}` : whole;
    });

  /** @type {Record<string, Seen>} */
  const seen = {};
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined || injected.includes(name)) continue;
    const layer = layerOf(name);
    const readings = layer?.entries.get(name) ?? [];
    /** @param {string} inner */
    const get = (inner) => valueOf(inner, [name]);
    const exact = readings.find((reading) => expand(reading, get) === value);
    if (!layer || (name in shell && exact === undefined)) {
      seen[name] = { value };
      continue;
    }
    const template = inline(exact ?? readings[0], [name]);
    const names = referencedNames(template);
    const real = names.some((inner) => injected.includes(inner)) ? expand(template, get) : value;
    const references = names
      .filter((inner) => !template.includes(`\${${inner}-`) || inner in shell)
      .map((inner) => [inner, get(inner)])
      .filter(([, text]) => text !== undefined && real.includes(text));
    seen[name] = { value: real, file: layer.file };
    if (names.length > 0) {
      Object.assign(seen[name], { template, references: Object.fromEntries(references) });
    }
  }
  return seen;
}

/**
 * @param {string} template
 * @returns {string[]}
 */
function referencedNames(template) {
  /** @type {string[]} */
  const names = [];
  mapReferences(template, (name, _operator, word, whole) => {
    names.push(name, ...referencedNames(word));
    return whole;
  });
  return names;
}

module.exports = { ENTRY, parseEntries, readEntries, referencedNames, seenValues };
