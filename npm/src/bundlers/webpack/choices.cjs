// Finds the variables that decide which module is bundled. These must keep the build's value.
//
//     require(process.env.THEME)                    with a look-up, the bundler would find no module
//     if (process.env.DARK) require("./dark.css")   with a look-up, it would always bundle the styles
//
// The second form is a guard. A guard can usually follow its variable. It cannot if it leads to styles,
// which apply as soon as they are bundled, or to a module that does not exist.
"use strict";

const { guardedImports, pathOf, stringOf, walk } = require("../../core/syntax.cjs");

/** @import { Module, NormalModule } from "webpack" */
/** @import { Node } from "../../core/syntax.cjs" */
/** @import { Definitions } from "./definitions.cjs" */
/** @import { Edge, Graph, Guard } from "./types.js" */

/** @typedef {{ node: Node, name: string, code: string }} Chosen */

class Choices {
  /**
   * The guards in each module, by the module's identifier.
   * @type {Map<string, Guard[]>}
   */
  #guards = new Map();
  /**
   * For each module that is built again, the offsets of the reads that must keep the build's value.
   * @type {Map<string, number[]>}
   */
  #kept = new Map();

  /** @param {Definitions} definitions */
  constructor(definitions) {
    this.definitions = definitions;
  }

  /** @param {string} text A module's code. */
  mayBeIn(text) {
    return /\b(require|import|URL)\s*[(.]/.test(text) && this.definitions.mayBeReadIn(text);
  }

  /**
   * Fixes the variables that choose a module in `module`.
   * @param {NormalModule} module
   * @param {Node} program
   * @returns {Chosen[] | undefined} The reads to replace by their `code`, the build's value. If this is
   *   a list, even an empty one, the module must not be cached: the right code depends on values and on
   *   other modules, and the cache tracks neither.
   */
  findIn(module, program) {
    const id = module.identifier();
    const chosen = this.#readsIn(specifiers(program));
    /** @type {Guard[]} */
    const guards = [];
    for (const { call, tests } of guardedImports(program)) {
      const reads = this.#readsIn(tests);
      if (reads.length === 0) continue;
      guards.push({
        range: [call.start, call.end],
        request: call.callee?.property ? undefined : stringOf(call.source ?? call.arguments[0]),
        isLazy: call.type === "ImportExpression",
        reads: reads.map(({ node }) => node.start),
      });
      chosen.push(...reads.filter(({ node }) => this.#kept.get(id)?.includes(node.start)));
    }
    this.#guards.set(id, guards);
    for (const { name } of chosen) this.definitions.findings.choosesModule(name, module.resource);
    const distinct = new Map(chosen.map((it) => [it.node, it]));
    return chosen.length + guards.length > 0 ? [...distinct.values()] : undefined;
  }

  /** @param {Node[]} nodes */
  #readsIn(nodes) {
    /** @type {Chosen[]} */
    const reads = [];
    for (const outer of nodes) {
      walk(outer, (node) => {
        const read = this.definitions.readOf(pathOf(node) ?? "");
        if (read) reads.push({ node, name: read.name, code: this.definitions.builtCode(read) });
        return Boolean(read);
      });
    }
    return reads;
  }

  /**
   * The modules with a guard that leads to a missing module, or to styles that nothing else imports.
   * When such a module is built again, `findIn` gives that guard the build's values.
   * @param {Iterable<Module>} modules
   * @param {Graph} graph
   */
  modulesToRebuild(modules, graph) {
    const guardsOf = (/** @type {Module} */ it) => this.#guards.get(it.identifier()) ?? [];
    const guarding = [...modules].filter((module) => guardsOf(module).length > 0);
    if (guarding.length === 0) return [];
    /** @type {(edge: Edge, module: Module) => boolean} */
    const isUnguarded = (edge, module) => !guardsOf(module).some(edge.isFrom);
    const bundledAnyway = reachable(graph, graph.entries, isUnguarded);

    /** @type {(module: Module, guard: Guard) => boolean} */
    const isHarmful = (module, guard) => {
      const own = graph.edgesOf(module).filter((edge) => edge.isFrom(guard));
      const targets = own.flatMap((edge) => edge.target ?? []);
      /** @param {typeof isUnguarded} follows */
      const behind = (follows) =>
        [...reachable(graph, targets, follows)].filter((it) => !bundledAnyway.has(it));
      if (targets.length < own.length && graph.isBroken(module)) return true;
      if (behind(isUnguarded).some(graph.isBroken)) return true;
      return (
        !guard.isLazy && behind((edge) => edge.isEager).some((it) => it.type.startsWith("css"))
      );
    };
    return guarding.filter((module) => {
      const harmful = guardsOf(module).filter((guard) => isHarmful(module, guard));
      const starts = harmful.flatMap((guard) => guard.reads);
      return starts.length > 0 && this.#kept.set(module.identifier(), starts);
    });
  }
}

/**
 * The expressions that name a module for the bundler.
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
    // `import("./locales/" + X)` can follow, because the bundler makes a lazy chunk of each file there.
    if (node.type === "ImportExpression" && !startsWithFolder(first)) found.push(first);
  });
  return found;
}

/** @type {(node: Node) => boolean} */
function startsWithFolder(node) {
  const head = node.left ?? (node.callee?.property?.name === "concat" && node.callee.object);
  return head ? startsWithFolder(head) : /\//.test(node.quasis?.[0].value.raw ?? node.value ?? "");
}

/**
 * @param {Graph} graph
 * @param {Module[]} starts
 * @param {(edge: Edge, module: Module) => boolean} [follows]
 */
function reachable(graph, starts, follows = () => true) {
  const found = new Set(starts);
  for (const module of found) {
    for (const edge of graph.edgesOf(module)) {
      if (edge.target && follows(edge, module)) found.add(edge.target);
    }
  }
  return found;
}

/**
 * Each dependency of a module, and whether it loads with that module.
 * @type {(block: Module | Module["blocks"][0], isEager?: boolean) => [any, boolean][]}
 */
const dependenciesOf = (block, isEager = true) => [
  ...block.dependencies.map((it) => /** @type {[any, boolean]} */ ([it, isEager])),
  ...block.blocks.flatMap((inner) => dependenciesOf(inner, false)),
];

/** @type {(compilation: import("webpack").Compilation, module: Module) => Promise<unknown>} */
const rebuild = (compilation, module) =>
  new Promise((resolve, reject) => {
    compilation.rebuildModule(module, (error) => (error ? reject(error) : resolve(module)));
  });

module.exports = { Choices, dependenciesOf, reachable, rebuild };
