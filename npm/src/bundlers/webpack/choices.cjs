// Variables that choose a module. webpack bundles only what the build's value selects, and with a
// look-up it would bundle nothing, or everything: styles that apply at once, or a module that is
// missing. Those reads keep their value.
"use strict";

const { guardedImports, pathOf, walk } = require("../../core/syntax.cjs");

/** @import { Compilation, Compiler, Module, NormalModule } from "webpack" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Node } from "../../core/syntax.cjs" */
/** @import { Definitions } from "./definitions.cjs" */

/**
 * A `require` or `import()` behind a condition that reads variables.
 * @typedef {{ range: number[], isLazy: boolean, reads: number[] }} Guard
 */
/**
 * What a module's `buildInfo` holds of ours. It is there so that webpack's cache keeps it.
 * @typedef {{ guards: Guard[], fixed: string[] }} Notes
 */

const NAME = "unbake";
const JAVASCRIPT = ["javascript/auto", "javascript/dynamic", "javascript/esm"];

/** @type {(module: Module) => Notes | undefined} */
const notesOf = (module) => module.buildInfo?.unbake;

/**
 * @param {Compiler} compiler
 * @param {Definitions} definitions
 * @param {Findings} findings
 */
function keepChoices(compiler, definitions, findings) {
  /**
   * The starts of the reads that a module must keep when it is parsed again.
   * @type {Map<Module, number[]>}
   */
  const kept = new Map();
  compiler.hooks.compilation.tap(NAME, (_compilation, { normalModuleFactory }) => {
    for (const type of JAVASCRIPT) {
      normalModuleFactory.hooks.parser.for(type).tap(NAME, (parser) => {
        tapParser(parser, definitions, kept);
      });
    }
  });
  compiler.hooks.finishMake.tapPromise(NAME, async (compilation) => {
    const harmful = harmfulGuards(compilation);
    for (const [module, guards] of harmful) {
      kept.set(
        module,
        guards.flatMap((guard) => guard.reads),
      );
      const isItsOwn = (/** @type {any} */ error) => error.module === module;
      compilation.errors = compilation.errors.filter((error) => !isItsOwn(error));
      await new Promise((resolve, reject) => {
        compilation.rebuildModule(module, (error) => (error ? reject(error) : resolve(module)));
      });
    }
    if (harmful.size > 0) {
      const reached = reachable(compilation, entriesOf(compilation));
      const counts = (/** @type {any} */ error) => !error.module || reached.has(error.module);
      compilation.errors = compilation.errors.filter(counts);
    }
    for (const module of compilation.modules) {
      const file = /** @type {NormalModule} */ (module).resource;
      for (const name of notesOf(module)?.fixed ?? []) findings.choosesModule(name, file);
    }
  });
}

/**
 * @param {any} parser
 * @param {Definitions} definitions
 * @param {Map<Module, number[]>} kept
 */
function tapParser(parser, definitions, kept) {
  /**
   * The code of each read that keeps its value, by where the read starts.
   * @type {Map<number, string>}
   */
  const values = new Map();
  parser.hooks.program.tap(NAME, (/** @type {Node} */ program) => {
    values.clear();
    const { module } = parser.state;
    const text = module.originalSource()?.source().toString() ?? "";
    if (!/\b(require|import|URL)\s*[(.]/.test(text) || !definitions.mayBeReadIn(text)) return;
    /** @type {Notes} */
    const notes = { guards: [], fixed: [] };
    /** @param {Node[]} nodes */
    const readsIn = (nodes) => {
      /** @type {{ start: number, name: string, code: string }[]} */
      const reads = [];
      for (const outer of nodes) {
        walk(outer, (node) => {
          const read = definitions.readOf(pathOf(node) ?? "");
          if (read)
            reads.push({ start: node.start, name: read.name, code: definitions.built(read) });
          return Boolean(read);
        });
      }
      return reads;
    };
    const chosen = readsIn(specifiers(program));
    for (const { call, tests } of guardedImports(program)) {
      const reads = readsIn(tests);
      const isLazy = call.type === "ImportExpression";
      const starts = reads.map((read) => read.start);
      if (reads.length > 0)
        notes.guards.push({ range: [call.start, call.end], isLazy, reads: starts });
      chosen.push(...reads.filter((read) => kept.get(module)?.includes(read.start)));
    }
    for (const { start, name, code } of chosen) {
      values.set(start, code);
      notes.fixed.push(name);
    }
    if (chosen.length > 0 || notes.guards.length > 0) {
      // The cache knows neither the value nor what the guarded modules have become since.
      Object.assign(module.buildInfo, { unbake: notes, cacheable: false });
      // A missing module must not end the build before it is known to count.
      parser.state.compilation.bail = false;
    }
  });
  for (const type of ["MemberExpression", "Identifier"]) {
    parser.hooks.evaluate.for(type).tap({ name: NAME, stage: -100 }, (/** @type {Node} */ node) => {
      const code = values.get(node.start);
      if (code === undefined || !definitions.readOf(pathOf(node) ?? "")) return undefined;
      return parser.evaluate(code).setRange(node.range);
    });
  }
}

/**
 * The expressions that name a module for webpack to bundle.
 * @param {Node} program
 */
function specifiers(program) {
  /** @type {Node[]} */
  const found = [];
  walk(program, (node) => {
    const callee = node.callee && pathOf(node.callee);
    const [first, second] = node.arguments ?? [node.source];
    if (/^require(\.context|\.resolve)?$/.test(callee)) found.push(...node.arguments);
    if (callee === "URL" && second && pathOf(second) === "import.meta.url") found.push(first);
    // With a folder before the variable, webpack makes a lazy chunk of each file in it.
    if (node.type === "ImportExpression" && !startsWithFolder(first)) found.push(first);
  });
  return found;
}

/** @type {(node: Node) => boolean} */
function startsWithFolder(node) {
  const head = node.left ?? (node.callee?.property?.name === "concat" && node.callee.object);
  return head ? startsWithFolder(head) : /\//.test(node.quasis?.[0].value.raw ?? node.value ?? "");
}

/** @param {Compilation} compilation */
function entriesOf({ entries, globalEntry, moduleGraph }) {
  const dependencies = [globalEntry, ...entries.values()].flatMap((it) => it.dependencies);
  return dependencies.flatMap((dependency) => moduleGraph.getModule(dependency) ?? []);
}

/**
 * @param {Compilation} compilation
 * @param {Module[]} starts
 * @param {(module: Module, dependency: any) => boolean} [follows]
 */
function reachable({ moduleGraph }, starts, follows = () => true) {
  const found = new Set(starts);
  for (const module of found) {
    for (const { module: next, dependency } of moduleGraph.getOutgoingConnections(module)) {
      if (next && follows(module, dependency)) found.add(next);
    }
  }
  return found;
}

/**
 * The guards behind which lies a module that is missing, or styles that nothing else brings in.
 * @param {Compilation} compilation
 */
function harmfulGuards(compilation) {
  const { moduleGraph } = compilation;
  /** @type {Map<Module, Guard[]>} */
  const harmful = new Map();
  const guarding = [...compilation.modules].filter((module) => notesOf(module)?.guards.length);
  if (guarding.length === 0) return harmful;
  /** @type {(guard: Guard, dependency: any) => boolean} */
  const covers = ({ range: [start, end] }, { range }) => range?.[0] >= start && range[1] <= end;
  /** @type {(module: Module, dependency: any) => boolean} */
  const isOpen = (module, dependency) =>
    !notesOf(module)?.guards.some((it) => covers(it, dependency));
  /** @type {(module: Module, dependency: any) => boolean} */
  const isEager = (module, dependency) => moduleGraph.getParentBlock(dependency) === module;
  const anyway = reachable(compilation, entriesOf(compilation), isOpen);
  const broken = new Set(compilation.errors.map((/** @type {any} */ error) => error.module));

  for (const module of guarding) {
    const dependencies = [module, ...module.blocks].flatMap((block) => block.dependencies);
    const guards = notesOf(module)?.guards.filter((guard) => {
      const own = dependencies.filter((it) => covers(guard, it) && it.getResourceIdentifier());
      const targets = own.flatMap((it) => moduleGraph.getModule(it) ?? []);
      /** @param {typeof isOpen} follows */
      const behind = (follows) =>
        [...reachable(compilation, targets, follows)].filter((it) => !anyway.has(it));
      if (targets.length < own.length && broken.has(module)) return true;
      if (behind(isOpen).some((it) => broken.has(it))) return true;
      return !guard.isLazy && behind(isEager).some((it) => it.type.startsWith("css"));
    });
    if (guards?.length) harmful.set(module, guards);
  }
  return harmful;
}

module.exports = { keepChoices };
