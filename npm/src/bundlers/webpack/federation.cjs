// The options of Module Federation's plugins: webpack's own, Rspack's, and @module-federation/enhanced.
"use strict";

const {
  anyOf,
  describeRemotes,
  markRemotes,
  marksIn,
  stringCode,
} = require("../../core/remotes.cjs");
const { isRead, parse, pathOf, walk } = require("../../core/syntax.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Read } from "../../core/defines.cjs" */
/** @import { Edit } from "../../core/edits.cjs" */
/** @import { Node } from "../../core/syntax.cjs" */
/** @import { Capture } from "./types.js" */

/** @type {(plugin: any) => boolean} */
const isFederationPlugin = (plugin) =>
  /^ModuleFederationPlugin/.test(plugin?.constructor.name) && Boolean(plugin[optionsKey(plugin)]);

/** @type {(plugin: object) => string} */
const optionsKey = (plugin) => ("_options" in plugin ? "_options" : "options");

/** @type {(compiler: Compiler) => any[]} */
const pluginsOf = ({ options }) => options.plugins.filter(isFederationPlugin);

/** @type {(compiler: Compiler) => { name?: string, exposes?: object, remotes?: object }[]} */
const federationOptions = (compiler) => pluginsOf(compiler).map((it) => it[optionsKey(it)]);

/** @type {(compiler: Compiler) => Record<string, string>} */
const describeHost = (compiler) =>
  Object.assign({}, ...federationOptions(compiler).map((it) => describeRemotes(it.remotes)));

/**
 * Puts marks into the addresses of the remotes. `remoteEdits` turns them into look-ups later.
 * @type {(compiler: Compiler, capture: Capture) => void}
 */
function markHost(compiler, capture) {
  for (const plugin of pluginsOf(compiler)) {
    // Replace the object: the config may have given the same one to a compiler for a server.
    const options = plugin[optionsKey(plugin)];
    const remotes = markRemotes(options.remotes, capture);
    if (remotes) plugin[optionsKey(plugin)] = { ...options, remotes };
  }
}

/**
 * The edits that turn the marks of variables in a finished script into look-ups. Where only a plain
 * string is allowed, as in `import … from "URL"`, the build's value returns and the variable is fixed.
 * @type {(script: string, file: string, capture: Capture) => Edit[]}
 */
function remoteEdits(script, file, { findings, defines }) {
  const marks = marksIn(script, findings);
  if (marks.size === 0) return [];
  const anyMark = anyOf(marks);
  /** @type {Edit[]} */
  const edits = [];
  /** @type {Node[]} */
  const unchangeable = [];
  walk(parse(script), (node, parent) => {
    const text = node.type === "TemplateElement" ? node.value.raw : (node.name ?? node.value);
    if (typeof text !== "string" || text.search(anyMark) < 0) return;
    const isEvaluated = parent.callee && pathOf(parent.callee) === "eval";
    const isString = node.type === "Literal" && isRead(node, parent) && !isEvaluated;
    if (!isString && node.type !== "TemplateElement") return void unchangeable.push(node);
    const code = isString
      ? stringCode(text, findings)
      : text.replace(anyMark, (mark) => `\${${stringCode(mark, findings)}}`);
    edits.push({ start: node.start, end: node.end, text: code });
  });
  /** @type {(at: number) => (range: { start: number, end: number }) => boolean} */
  const holds = (at) => (range) => range.start <= at && at < range.end;
  for (const { 0: token, index: start } of script.matchAll(anyMark)) {
    if (edits.some(holds(start))) continue;
    const { name, fallback = '""' } = /** @type {Read} */ (marks.get(token));
    const built = defines.env[name] || JSON.parse(fallback);
    const isInComment = !unchangeable.some(holds(start));
    const reason = `${file} has it in a remote's address, where only a constant can stand`;
    if (!isInComment) findings.fix(name, reason, true);
    edits.push({ start, end: start + token.length, text: isInComment ? name : built });
  }
  return edits;
}

module.exports = { describeHost, federationOptions, isFederationPlugin, markHost, remoteEdits };
