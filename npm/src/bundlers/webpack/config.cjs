// Has a webpack config observed, if it does more with variables than its framework does.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { leaves } = require("../../core/defines.cjs");
const { isToolVariable } = require("../../core/names.cjs");
const { observe } = require("../../core/observe/index.cjs");
const { isOwn } = require("../../core/observe/witness.cjs");
const { argv } = require("../../core/session.cjs");
const { originOf } = require("./attach.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Defines } from "../../core/defines.cjs" */
/** @import { Project } from "./project.cjs" */

/**
 * Whether a table of definitions is the framework's own, which follows by its names alone.
 * @param {Record<string, unknown>} table
 * @param {Project} project
 */
function isBuiltIn(table, { prefixes, builtIn }) {
  const paths = Object.entries(table).flatMap(([key, definition]) => leaves(key, definition));
  const isKnown = (/** @type {string} */ name) =>
    isToolVariable(name) || builtIn?.test(name) || prefixes.some((it) => name.startsWith(it));
  return paths.length > 0 && paths.every(([key]) => isKnown(key.replace("process.env.", "")));
}

/**
 * @param {Compiler} compiler Its plugins have not been applied yet.
 * @param {Project} project
 * @param {Defines} defines
 */
function observeConfig(compiler, project, defines) {
  const { options, webpack } = compiler;
  const origin = originOf(compiler);
  const files = Object.keys(require.cache).filter((it) => isOwn(it) && !it.endsWith(".json"));
  const hasOwnTable = options.plugins.some(
    (it) => it instanceof webpack.DefinePlugin && !isBuiltIn(it.definitions, project),
  );
  const isPlain = project.framework === "webpack";
  const hasOwnBase =
    isPlain && ![undefined, "auto"].includes(/** @type {any} */ (options.output.publicPath));
  const mentionsEnv = (/** @type {string} */ it) =>
    fs.existsSync(it) && /\benv\b/.test(fs.readFileSync(it, "utf8"));
  if (!hasOwnTable && !hasOwnBase && !files.some(mentionsEnv)) return;
  if (!origin || !fs.existsSync(argv[1] ?? "")) {
    return defines.learn({ failure: "no script started it" });
  }
  const { index, answers, file } = origin;
  defines.learn(
    observe({
      resolver: require.resolve("./resolver.cjs"),
      details: { main: fs.realpathSync(argv[1]), index },
      bundler: path.resolve(file, "../../..") + path.sep,
      env: project.env,
      prefixes: project.prefixes,
      files,
      answers,
    }),
  );
}

module.exports = { observeConfig };
