// Starts the observer for a webpack or Rspack config. That costs a process, so it is skipped for a
// config that uses no variables beyond those that its framework defines.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { leaves } = require("../../core/defines.cjs");
const { readText } = require("../../core/files.cjs");
const { hooksOf } = require("../../core/frameworks.cjs");
const { isToolVariable } = require("../../core/names.cjs");
const { observe } = require("../../core/observe/index.cjs");
const { explainReads } = require("../../core/observe/uses.cjs");
const { isOwn } = require("../../core/observe/witness.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const { argv } = require("../../core/session.cjs");
const { originOf } = require("./compilers.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Observed } from "../../core/observe/analysis.cjs" */
/** @import { Capture, Project, Table } from "./types.js" */

/**
 * The observer only analyses definitions, so the resolver passes three other things off as definitions
 * under these keys: the parameters of HTML templates, the framework's own settings, and the objects
 * that are defined as a whole.
 */
const PSEUDO_DEFINITIONS = {
  parameters: "<parameters>",
  settings: "<settings>",
  wholes: "<wholes>",
};

/** @type {ReturnType<typeof observe> | undefined} */
let firstResult;

/**
 * Whether a table holds only names that the framework defines. Those need no observation.
 * @type {(table: Table, project: Project) => boolean}
 */
function isBuiltIn(table, { prefixes, builtIn }) {
  const paths = Object.entries(table).flatMap(([key, definition]) => leaves(key, definition));
  const isKnown = (/** @type {string} */ name) =>
    isToolVariable(name) || builtIn?.test(name) || hasPrefix(name, prefixes);
  return paths.length > 0 && paths.every(([key]) => isKnown(key.replace("process.env.", "")));
}

/** @type {(compiler: Compiler, capture: Capture, files: string[]) => boolean} */
function mayUseVariables({ options }, { dialect, project }, files) {
  // These tools load a config without `require`, so `files` lacks it, and we cannot rule anything out.
  if (dialect.id === "rspack" || hooksOf(project.framework)?.watchSettings) return true;
  const hasOwnTable = options.plugins.some(
    (it) => it instanceof dialect.exports.DefinePlugin && !isBuiltIn(dialect.tableOf(it), project),
  );
  const hasOwnBase =
    project.framework === dialect.id &&
    !["undefined", "auto"].includes(`${options.output.publicPath}`);
  return hasOwnTable || hasOwnBase || files.some((file) => /\benv\b/.test(readText(file)));
}

/**
 * Tells `capture.defines` what the config does.
 * @param {Compiler} compiler Its plugins have not been applied yet.
 * @param {Capture} capture
 * @returns What it does with the parameters of its templates, and with the framework's settings.
 */
function observeConfig(compiler, capture) {
  const { dialect, project, defines, definitions } = capture;
  const files = Object.keys(require.cache).filter((it) => isOwn(it) && !it.endsWith(".json"));
  if (!mayUseVariables(compiler, capture, files)) return undefined;
  // Docusaurus creates a locale's compiler only after it has built the previous locale. The observer
  // builds nothing and would never get there, so later compilers reuse the first result.
  const result = (project.prerenders && firstResult) || run(compiler, project, files);
  firstResult ??= result;
  if ("failure" in result) return void defines.learn(result);

  // Plugins such as dotenv-webpack read variables as they are applied, which the observer has seen too.
  compiler.hooks.environment.tap("unbake", () => explainReads(result, project.prefixes));

  const observed = structuredClone(result);
  const [parameters, settings, wholes] = Object.values(PSEUDO_DEFINITIONS).map((it) =>
    takeOut(observed, it),
  );
  // A config may define a key for each variable with a prefix, and not the object that holds those keys.
  // In Rspack our loader rewrites such reads, so that object can stay undefined, as in the plain build.
  for (const key of dialect.id === "rspack" ? Object.keys(observed.open) : []) {
    if (key in wholes.open) continue;
    definitions.addOwner(key, observed.open[key]);
    delete observed.open[key];
  }
  defines.learn(observed);
  return { parameters, settings };
}

/** @type {(compiler: Compiler, project: Project, files: string[]) => ReturnType<typeof observe>} */
function run(compiler, { framework, env, prefixes }, files) {
  const origin = originOf(compiler);
  if (!origin || !fs.existsSync(argv[1] ?? "")) return { failure: "no script started it" };
  const { tool, index, answers, folder } = origin;
  return observe({
    resolver: require.resolve("./resolver.cjs"),
    details: { main: fs.realpathSync(argv[1]), tool: tool.file, index, framework },
    bundler: folder + path.sep,
    env,
    prefixes,
    files,
    answers,
  });
}

/**
 * Removes what was observed of the definition `key`, and returns it with paths from there.
 * @type {(observed: Observed, key: string) => Observed}
 */
function takeOut(observed, key) {
  /** @type {<T>(record: Record<string, T>, start: string) => Record<string, T>} */
  const take = (record, start) => {
    const entries = Object.entries(record).filter(([path]) => path.startsWith(start));
    for (const [path] of entries) delete record[path];
    return Object.fromEntries(entries.map(([path, it]) => [path.slice(start.length + 1), it]));
  };
  const [passed, open] = [take(observed.passed, key), take(observed.open, key)];
  return { ...observed, passed, open, computed: take(observed.computed, `define:${key}`) };
}

module.exports = { PSEUDO_DEFINITIONS, observeConfig };
