// Rspack's parser is native and has no hooks, so a last loader rewrites each module's text. A module
// that it does not get still has look-ups, from the table of definitions.
"use strict";

const path = require("node:path");
const { readText, write } = require("../../core/files.cjs");
const { Reads } = require("../../core/reads.cjs");
const { parse } = require("../../core/syntax.cjs");
const { dependenciesOf, rebuild } = require("../webpack/choices.cjs");

/** @import { Compilation, Compiler, LoaderContext, Module } from "webpack" */
/** @import { Edit } from "../../core/edits.cjs" */
/** @import { Capture, Edge, Graph } from "../webpack/types.js" */

const NAME = "unbake";
const SOURCES = /\.([cm]?[jt]sx?|vue|svelte|mdx?|marko|riot|coffee|civet)$/;
const KEY = "unbake.loader";

/**
 * A loader's path is part of each module's id, and of the cache's keys. Our own folder is another in
 * each build, so the project gets a file that only hands over.
 * @param {string} root
 */
function loaderIn(root) {
  const file = path.join(root, "node_modules/.cache/unbake-loader.cjs");
  const code = `module.exports = function (...all) { this._compiler.root[Symbol.for("${KEY}")](this, ...all); };\n`;
  if (readText(file) !== code) write(file, code);
  return file;
}

/** @param {Capture} capture */
function readsOf({ findings, defines, definitions }) {
  const reads = new Reads(findings, defines, { table: Object(definitions.table) });
  // From the table, the constants in such an object still fold.
  reads.nested.clear();
  for (const [key, owner] of definitions.owners) {
    // The table has the whole object, which does not list these.
    reads.objects.delete(key);
    reads.owners.set(key, owner);
    reads.roots.add(key.split(".")[0]);
  }
  // EnvironmentPlugin's are in no table.
  for (const [key, read] of definitions.reads) {
    reads.singles.set(key, read);
    reads.roots.add(key.split(".")[0]);
  }
  return reads;
}

/**
 * @param {LoaderContext<object>} context
 * @param {string} text
 * @param {Reads} reads
 * @param {Capture} capture
 * @returns {Edit[]}
 */
function editsFor(context, text, reads, { definitions, choices }) {
  const module = context._module;
  const mayRead = definitions.mayBeReadIn(text.replaceAll("process.env.NODE_ENV", ""));
  if (!module?.type.startsWith("javascript") || !mayRead) return [];
  let program;
  try {
    program = parse(text);
  } catch {
    // Rspack reports a real mistake, and may know syntax that this parser does not.
    return [];
  }
  // What this finds would be missing from a build that takes the module from the cache.
  context.cacheable(false);
  const chosen = (choices.mayBeIn(text) && choices.in(module, program)) || [];
  const values = chosen.map(({ node, code }) => ({ start: node.start, end: node.end, text: code }));
  return [
    ...values,
    ...reads.edits(
      program,
      context.resourcePath,
      chosen.map((it) => it.node),
    ),
  ];
}

/** @type {(compiler: Compiler, capture: Capture) => void} */
function rewriteModules(compiler, capture) {
  const { OriginalSource, ReplaceSource, SourceMapSource } = capture.dialect.exports.sources;
  // By now every plugin has defined its own.
  compiler.hooks.environment.tap(NAME, () => {
    if (capture.definitions.keys.length === 0) return;
    const reads = readsOf(capture);
    /** @type {(context: LoaderContext<object>, text: string, map: any, meta: any) => void} */
    const loader = (context, text, map, meta) => {
      const edits = editsFor(context, text, reads, capture);
      if (edits.length === 0) return context.callback(null, text, map, meta);
      const file = context.resourcePath;
      const result = new ReplaceSource(
        map ? new SourceMapSource(text, file, map) : new OriginalSource(text, file),
      );
      for (const edit of edits) result.replace(edit.start, edit.end - 1, edit.text);
      context.callback(
        null,
        result.source(),
        (context.sourceMap && result.map()) || undefined,
        meta,
      );
    };
    Object.assign(compiler, { [Symbol.for(KEY)]: loader });
    const { options } = compiler;
    const use = loaderIn(capture.project.root);
    options.module.rules.push({ enforce: "post", test: SOURCES, dependency: { not: "url" }, use });
    // A missing module must not end the build before it is known to count.
    options.bail = false;
  });
  compiler.hooks.finishMake.tapPromise(NAME, async (compilation) => {
    const harmful = capture.choices.harmful(compilation.modules, graphOf(compilation));
    await Promise.all(harmful.map((module) => rebuild(compilation, module)));
  });
}

/**
 * @param {Compilation} compilation
 * @returns {Graph}
 */
function graphOf(compilation) {
  const { moduleGraph } = compilation;
  /** @type {(module: Module) => Edge[]} */
  const edgesOf = (module) =>
    dependenciesOf(module).flatMap(([dependency, isEager]) => {
      const { request, type } = dependency;
      const target = moduleGraph.getModule(dependency);
      if (!target && !request) return [];
      // A dependency does not tell its place in the text.
      const isContext = /context/.test(type);
      /** @type {Edge["isFrom"]} */
      const isFrom = (guard) =>
        guard.request ? guard.request === request && !type.startsWith("esm") : isContext;
      return { target, isEager, isFrom };
    });
  return {
    get entries() {
      const starts = [...compilation.entries.values()].flatMap((it) => it.dependencies);
      return starts.flatMap((it) => moduleGraph.getModule(it) ?? []);
    },
    edgesOf,
    // Its errors are listed only later.
    isBroken: (module) =>
      Boolean(/** @type {any} */ (module).error) || edgesOf(module).some((it) => !it.target),
  };
}

module.exports = { rewriteModules };
