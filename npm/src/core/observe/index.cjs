// Finds out what a bundler's config does with each variable, by running it again with other values.
// That happens in a process of its own (observer.cjs), so nothing of it can reach the real build.
"use strict";

const { spawnSync } = require("node:child_process");
const session = require("../session.cjs");
const { log, timed } = require("../verbose.cjs");

/** @import { Env } from "../defaults.cjs" */
/** @import { Observed } from "./analysis.cjs" */
/** @import { Answers } from "./effects.cjs" */

/**
 * @typedef {object} Task
 * @property {string} resolver An adapter's module that exports `resolver`: see observer.cjs.
 * @property {any} details What that module needs.
 * @property {string} bundler The folder of the bundler's package, which is no part of the config.
 * @property {Env} env The values that the build sees.
 * @property {string[]} prefixes The bundler's public prefixes.
 * @property {string[]} files The config's files, as far as they are known.
 * @property {Answers} answers
 */

const SECONDS = 300;

/**
 * @param {Task} task
 * @returns {Observed | { failure: string }}
 */
function observe(task) {
  const result = timed("observing the config", () => runObserver(task));
  if (!("failure" in result)) logUses(result);
  return result;
}

/** @param {Observed} observed */
function logUses({ runs = 0, passed, pages, base, computed, dev, rejected }) {
  log(`ran the config ${runs + 1} times`);
  const uses = {
    "passes on": Object.values(passed).map((read) => read.name),
    "prints into a page": Object.values(pages).flatMap((slots) => slots.map((it) => it.name)),
    "takes the base path from": base ? [base.name] : [],
    "computes with": Object.values(computed).flat(),
    "gives the dev server": dev,
    "accepts no other value for": rejected,
  };
  for (const [use, names] of Object.entries(uses)) {
    if (names.length > 0) log(`the config ${use} ${[...new Set(names)].sort().join(", ")}`);
  }
}

/** @type {typeof observe} */
function runObserver(task) {
  const flags = process.execArgv.filter((flag) => !flag.startsWith("--inspect"));
  const { output, error } = spawnSync(
    process.execPath,
    [...flags, require.resolve("./observer.cjs")],
    {
      input: JSON.stringify({ ...task, argv: session.argv }),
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
