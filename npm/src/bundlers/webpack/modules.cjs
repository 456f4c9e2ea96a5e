// Rewrites modules in webpack 4 and 5, where a table of definitions is not enough. Some changes go
// through the hooks of webpack's parser, and some edit the code that it generates for a module.
"use strict";

const { member } = require("../../core/defines.cjs");
const { pathOf } = require("../../core/syntax.cjs");
const { escapeRegExp } = require("../../core/text.cjs");
const { dependenciesOf, reachable, rebuild } = require("./choices.cjs");

/** @import { Compilation, Compiler, Module, sources } from "webpack" */
/** @import { Code } from "../../core/code.cjs" */
/** @import { EnvObject } from "../../core/defines.cjs" */
/** @import { Node } from "../../core/syntax.cjs" */
/** @import { Capture, Graph } from "./types.js" */

const NAME = "unbake";
const JAVASCRIPT = ["javascript/auto", "javascript/dynamic", "javascript/esm"];
const MEMBER = String.raw`\s*(?:\??\.\s*(\w+)\b|(?:\?\.)?\[["'\x60](\w+)["'\x60]\])`;
const ASSIGNED = String.raw`\s*(?:[-+*/%|&?]*=[^=>]|\+\+|--)`;

/**
 * DefinePlugin has no entry for a variable that the build did not know, so it turns `process.env.X` into
 * `(the whole object).X`. This replaces that by a look-up of X alone, or the browser would get every
 * public variable. It edits the generated text, since the parser's hooks change between releases.
 * @type {(source: sources.Source, capture: Capture) => sources.Source}
 */
function narrowToLookUps(source, { dialect, definitions, findings }) {
  const text = source.source().toString();
  /** @type {sources.ReplaceSource | undefined} */
  let result;
  for (const object of definitions.objects.values()) {
    if (!text.includes(object.whole)) continue;
    const uses = new RegExp(`${escapeRegExp(object.whole)}(?:${MEMBER}(?!${ASSIGNED}))?`, "g");
    for (const { 0: use, 1: dotted, 2: quoted, index } of text.matchAll(uses)) {
      const before = text.slice(Math.max(0, index - 2000), index);
      const code = narrowed(findings.code, object, dotted ?? quoted, before);
      if (!code) continue;
      result ??= new dialect.exports.sources.ReplaceSource(source);
      result.replace(index, index + use.length - 1, code);
    }
  }
  return result ?? source;
}

/**
 * @param {Code} code
 * @param {EnvObject} object
 * @param {string | undefined} key
 * @param {string} before The code before this use.
 */
function narrowed(code, object, key, before) {
  /** @param {string} name */
  const valueOf = (name) => {
    const read = member(object, name);
    return read ? code.lookUp(read) : (object.constants.get(name) ?? "undefined");
  };
  if (key) return key in Object.prototype ? undefined : valueOf(key);
  const entries = destructured(before)?.map((name) => /** @type {const} */ ([name, valueOf(name)]));
  return entries && code.object(entries, []);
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

/**
 * Has the parser take the build's value for each read that chooses a module.
 * @param {Compiler} compiler
 * @param {Capture} capture
 * @param {(program: Node, text: string) => Node} [asEstree]
 */
function evaluateChoices(compiler, { choices, definitions }, asEstree = (program) => program) {
  /** @param {any} parser */
  const tapParser = (parser) => {
    /** @type {Map<number, string>} */
    let values = new Map();
    parser.hooks.program.tap(NAME, (/** @type {Node} */ program) => {
      const { module, compilation } = parser.state;
      const text = module.originalSource()?.source().toString() ?? "";
      const chosen = choices.mayBeIn(text)
        ? choices.findIn(module, asEstree(program, text))
        : undefined;
      values = new Map(chosen?.map(({ node, code }) => [node.start, code]));
      if (!chosen) return;
      module.buildInfo.cacheable = false;
      // A guarded module may be missing. That must not end the build before we have rebuilt the guard.
      // webpack 5.114 reads the option, and earlier releases read the compilation's copy of it.
      compilation.bail = compilation.options.bail = false;
    });
    for (const type of ["MemberExpression", "Identifier"]) {
      parser.hooks.evaluate
        .for(type)
        .tap({ name: NAME, stage: -100 }, (/** @type {Node} */ node) => {
          const code = values.get(node.start);
          if (code === undefined || !definitions.readOf(pathOf(node) ?? "")) return undefined;
          return parser.evaluate(code).setRange(node.range);
        });
    }
  };
  /** @type {WeakSet<object>} Child compilers may share their parent's factory. */
  const tapped = new WeakSet();
  compiler.hooks.compilation.tap(NAME, (_compilation, { normalModuleFactory }) => {
    if (tapped.has(normalModuleFactory)) return;
    tapped.add(normalModuleFactory);
    for (const type of JAVASCRIPT) normalModuleFactory.hooks.parser.for(type).tap(NAME, tapParser);
  });
}

/**
 * Builds each module again whose guard must keep the build's value (see choices.cjs). Then drops the
 * errors of the modules that are no longer imported.
 * @param {Compilation} compilation
 * @param {Capture} capture
 * @param {Module[]} entries
 * @param {(dependency: any) => Module | null} targetOf
 */
async function rebuildGuards(compilation, { choices }, entries, targetOf) {
  const moduleOf = (/** @type {any} */ error) => error.module;
  const broken = new Set(compilation.errors.map(moduleOf));
  /** @type {Graph} */
  const graph = {
    entries,
    isBroken: (module) => broken.has(module),
    edgesOf: (module) =>
      dependenciesOf(module)
        .filter(([dependency]) => dependency.getResourceIdentifier())
        .map(([dependency, isEager]) => {
          const [from, to] = dependency.range ?? dependency.block?.range ?? [];
          const target = targetOf(dependency);
          return { target, isEager, isFrom: ({ range }) => from >= range[0] && to <= range[1] };
        }),
  };
  const harmful = choices.modulesToRebuild(compilation.modules, graph);
  if (harmful.length === 0) return;
  compilation.errors = compilation.errors.filter((error) => !harmful.includes(moduleOf(error)));
  for (const module of harmful) await rebuild(compilation, module);
  const reached = reachable(graph, entries);
  compilation.errors = compilation.errors.filter(
    (it) => !moduleOf(it) || reached.has(moduleOf(it)),
  );
}

module.exports = { evaluateChoices, narrowToLookUps, rebuildGuards };
