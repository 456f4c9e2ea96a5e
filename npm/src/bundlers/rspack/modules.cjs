// Rewrites modules in Rspack. Its parser is native and has no hooks, so a loader that runs after all
// others edits each module's text. A module that this loader skips gets its look-ups from DefinePlugin.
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
 * Writes a loader into the project that only calls ours, and returns its path. A loader's path is part of
 * module ids and cache keys, so it must not be in our own folder, which is a new one in each build.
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
  // Leave nested definitions to DefinePlugin, which can still fold the constants in them.
  reads.nested.clear();
  for (const [key, owner] of definitions.owners) {
    // Rewrite only the members. A use of the whole object keeps what the config has defined for it.
    reads.objects.delete(key);
    reads.owners.set(key, owner);
    reads.roots.add(key.split(".")[0]);
  }
  // `table` lacks the variables of EnvironmentPlugin.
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
  // No loader runs for a cached module, so the next build would not learn of its reads.
  context.cacheable(false);
  const chosen = (choices.mayBeIn(text) && choices.findIn(module, program)) || [];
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
  // By this hook, every plugin has added its definitions.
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
    // A guarded module may be missing. That must not end the build before we have rebuilt the guard.
    options.bail = false;
  });
  compiler.hooks.finishMake.tapPromise(NAME, async (compilation) => {
    const harmful = capture.choices.modulesToRebuild(compilation.modules, graphOf(compilation));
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
      // Rspack gives no position for a dependency, so it is matched to a guard by its specifier.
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
    // `compilation.errors` is still empty at this point.
    isBroken: (module) =>
      Boolean(/** @type {any} */ (module).error) || edgesOf(module).some((it) => !it.target),
  };
}

module.exports = { rewriteModules };
