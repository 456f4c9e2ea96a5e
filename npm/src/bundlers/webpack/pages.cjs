// Variables that a config hands to the plugins that make pages: as a title, in a meta tag, or as a
// parameter of the template.
"use strict";

const { splice } = require("../../core/edits.cjs");
const { markSlots } = require("../../core/observe/pages.cjs");
const { isRemoteText } = require("../../core/remotes.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Capture, Table } from "./types.js" */

/** @type {(plugin: any) => boolean} */
const isPagePlugin = (plugin) => /^Html(Web|Rs)packPlugin$/.test(plugin?.constructor.name);

/**
 * Rspack's built-in plugins keep their arguments in `_args`.
 * @type {(plugin: any) => any}
 */
const optionsOf = (plugin) => plugin?.options ?? plugin?.userOptions ?? plugin?._args?.[0];

/** @type {(compiler: Compiler) => any[]} */
const pageOptions = ({ options }) =>
  options.plugins.filter(isPagePlugin).flatMap((it) => optionsOf(it) ?? []);

/**
 * Each text of `options` that goes into the page as it is, with a name for messages.
 * @param {any} options
 * @returns {{ page: string, name: string, holder: any, key: string }[]}
 */
function textsOf(options) {
  const page = typeof options.filename === "string" ? options.filename : "index.html";
  const texts = [{ name: "title", holder: options, key: "title" }];
  for (const [name, tag] of Object.entries(options.meta || {})) {
    const places = typeof tag === "object" && tag ? Object.keys(tag) : [];
    texts.push({ name: `meta ${name}`, holder: options.meta, key: name });
    texts.push(...places.map((key) => ({ name: `meta ${name} ${key}`, holder: tag, key })));
  }
  const strings = texts.filter(({ holder, key }) => typeof holder[key] === "string");
  return strings.map((it) => ({ ...it, page, name: `${page} (${it.name})` }));
}

/**
 * The parameters of a template, as definitions. Rsbuild makes them in a function.
 * @param {any} options
 * @returns {Promise<Table>}
 */
async function parametersOf({ templateParameters: given }) {
  try {
    const made = typeof given === "function" ? await given({ options: {} }, {}, {}, {}) : given;
    const plain = Object.entries(made || {}).filter(([, it]) => Object(it) !== it);
    return Object.fromEntries(plain.map(([name, it]) => [name, JSON.stringify(it)]));
  } catch {
    // The function needs a real compilation. The search of the output will find what it prints.
    return {};
  }
}

/**
 * For the observer: the texts and the template parameters that the config gives its pages.
 * @param {Compiler} compiler
 */
function describePages(compiler) {
  const all = pageOptions(compiler);
  const pages = all.flatMap(textsOf).map(({ name, holder, key }) => [name, holder[key]]);
  const parameters = Promise.all(all.map(parametersOf)).then((tables) => {
    // Where pages give a parameter different values, joining them makes it count as computed.
    const codeOf = (/** @type {string} */ name) =>
      [...new Set(tables.map((it) => `${it[name]}`))].join("+");
    return Object.fromEntries(tables.flatMap(Object.keys).map((name) => [name, codeOf(name)]));
  });
  return { pages: Object.fromEntries(pages), parameters };
}

/** @type {(compiler: Compiler, capture: Capture) => void} */
function markPageOptions(compiler, { defines, findings }) {
  const pages = Object.entries(defines.observed?.pages ?? {});
  const observed = new Map(pages.filter(([name]) => !isRemoteText(name)));
  const unplaced = new Map(observed);
  for (const options of pageOptions(compiler)) {
    // Mark a copy, since several pages may share this object.
    if (options.meta) options.meta = JSON.parse(JSON.stringify(options.meta));
    for (const { page, name, holder, key } of textsOf(options)) {
      const edits = markSlots(holder[key], page, observed.get(name) ?? [], findings);
      if (edits.length > 0)
        holder[key] = holder[key] ? splice(holder[key], edits, false).code : edits[0].text;
      unplaced.delete(name);
    }
  }
  for (const [name, slots] of unplaced) {
    for (const slot of slots)
      findings.fix(slot.name, `the config adds ${name} only if it is set`, true);
  }
}

module.exports = { describePages, isPagePlugin, markPageOptions, optionsOf };
