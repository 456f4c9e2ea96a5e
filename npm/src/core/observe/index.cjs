// Finds out what a bundler's config does with each variable, by running it again with other values.
// That happens in a process of its own (observer.cjs), so nothing of it can reach the real build.
"use strict";

const { spawnSync } = require("node:child_process");
const session = require("../session.cjs");
const { logged } = require("../trace/index.cjs");
const { log, timed } = require("../verbose.cjs");
const { explainReads, usesOf } = require("./uses.cjs");

/** @import { Env } from "../defaults.cjs" */
/** @import { Observed } from "./analysis.cjs" */
/** @import { Answers } from "./effects.cjs" */

/**
 * @typedef {object} Task
 * @property {string} resolver An adapter's module that exports `resolver`: see observer.cjs.
 * @property {any} details The argument for that `resolver` function.
 * @property {string} bundler The folder of the bundler's package, which is no part of the config.
 * @property {Env} env The values that the build sees.
 * @property {string[]} prefixes The bundler's public prefixes.
 * @property {string[]} files The config's files, as far as they are known.
 * @property {Answers} answers What commands and servers answered when the real build ran the config.
 */

const SECONDS = 300;

/**
 * @param {Task} task
 * @returns {Observed | { failure: string }}
 */
function observe(task) {
  const result = timed("observing the config", () => runObserver(task));
  if ("failure" in result) return result;
  log(`ran the config ${(result.runs ?? 0) + 1} times`);
  for (const [use, names] of Object.entries(usesOf(result))) {
    if (names.length > 0) log(`the config ${use} ${[...new Set(names)].sort().join(", ")}`);
  }
  explainReads(result, task.prefixes);
  return result;
}

/** @type {typeof observe} */
function runObserver(task) {
  const flags = process.execArgv.filter((flag) => !flag.startsWith("--inspect"));
  const read = logged().flatMap(({ name, isGuess }) => (isGuess ? [] : name));
  const { output, error } = spawnSync(
    process.execPath,
    [...flags, require.resolve("./observer.cjs")],
    {
      input: JSON.stringify({ ...task, argv: session.argv, read }),
      cwd: session.folder,
      env: { ...session.shell, [session.OBSERVER]: "1" },
      stdio: ["pipe", "ignore", "ignore", "pipe"],
      timeout: SECONDS * 1000,
      killSignal: "SIGKILL",
      maxBuffer: Infinity,
    },
  );
  try {
    return JSON.parse(String(output[3]));
  } catch {
    const timedOut = /** @type {NodeJS.ErrnoException} */ (error)?.code === "ETIMEDOUT";
    return { failure: timedOut ? `it took over ${SECONDS} s` : "its process ended early" };
  }
}

module.exports = { observe };
