// The app's code is rendered in a process of its own, as in a build: a server inherits none of its
// state, and none of our hooks.
"use strict";

const fs = require("node:fs");
const { Problem } = require("../core/problem.cjs");
const { PUBLIC_PREFIXES, hasPrefix } = require("../core/public.cjs");
const { masked } = require("./replay/mask.cjs");

/** @import { Env } from "../core/values.cjs" */
/** @typedef {Parameters<typeof masked>[2]} Privacy Which values a message must not show. */

/**
 * @param {any} [manifest] Without one, only credentials count.
 * @param {string[]} [more] Other variables that the app may read.
 * @returns {Privacy}
 */
const privacyOf = (
  { vars = {}, prefixes = PUBLIC_PREFIXES, prerendered = {} } = {},
  more = [],
) => ({
  names: [...Object.keys({ ...vars, ...prerendered.vars }), ...more],
  isPublic: (name) => hasPrefix(name, prefixes) || Boolean(vars[name]?.inBrowser),
});

/** Agents that trace or debug the server, and our own. Yarn's loaders must stay. */
const NOT_FOR_CHILDREN =
  /(?<!\S)(?:(?:--require|-r|--import|--preload)[ =](?!\S*\.pnp\.)(?:"(?:\\.|[^"])*"|\S+)|"--preload=[^"]*"|--inspect\S*)/g;

/** @type {(env: Env) => NodeJS.ProcessEnv} */
const childEnv = (env) =>
  /** @type {NodeJS.ProcessEnv} */ ({
    ...env,
    NODE_OPTIONS: env.NODE_OPTIONS?.replace(NOT_FOR_CHILDREN, ""),
    BUN_OPTIONS: env.BUN_OPTIONS?.replace(NOT_FOR_CHILDREN, ""),
    // Angular's server listens whenever it finds this variable of pm2's, and a render loads that server.
    pm_id: undefined,
  });

/**
 * Runs a script that calls `answer`, and gives its result. Throws its problem.
 * @param {string} script
 * @param {Env} env
 * @param {unknown} [task] Its standard input, as JSON.
 * @param {Privacy} [privacy]
 */
function ask(script, env, task = null, privacy = privacyOf()) {
  const { stdout, stderr, signal, error } = require("node:child_process").spawnSync(
    process.execPath,
    [script],
    { input: JSON.stringify(task), env: childEnv(env), maxBuffer: Infinity, encoding: "utf8" },
  );
  const line = stdout?.slice(stdout.lastIndexOf("\n", stdout.length - 2) + 1);
  if (!line?.startsWith("{") || !line.endsWith("}\n") || signal) {
    const cause = error?.message ?? (signal ? `it got ${signal}` : stderr.trim());
    throw new Problem(
      `the process that renders pages ended early: ${masked(cause, env, privacy)}`,
      "check that the build was copied whole, and that there is memory to render its pages",
    );
  }
  const result = JSON.parse(line);
  if (result.hint) throw new Problem(result.message, result.hint);
  return result;
}

/**
 * Prints what `work` gives, or its problem, as one line of JSON, and ends the process. What the app
 * logs meanwhile is for a build's log, and is dropped.
 * @param {() => Promise<object>} work
 * @param {Privacy} [privacy]
 */
function answer(work, privacy = privacyOf()) {
  const [exit, { writeSync }, env] = [process.exit.bind(process), fs, { ...process.env }];
  process.stdout.write = process.stderr.write = (/** @type {any[]} */ ...parameters) => {
    parameters.find((it) => typeof it === "function")?.();
    return true;
  };
  /** @param {object} result */
  const end = (result) => {
    const bytes = Buffer.from(`\n${JSON.stringify(result)}\n`);
    for (let at = 0; at < bytes.length;) {
      try {
        at += writeSync(1, bytes, at);
      } catch (error) {
        // Node has made the pipe non-blocking.
        if (/** @type {NodeJS.ErrnoException} */ (error).code !== "EAGAIN") throw error;
      }
    }
    exit(0);
  };
  /** @param {any} error */
  const fail = (error) =>
    end({
      message: masked(String(error?.message ?? error), env, privacy),
      hint: masked(String(error?.hint ?? "build with these values"), env, privacy),
    });
  process.on("uncaughtException", fail);
  process.on("beforeExit", () => fail(new Error("a page waits for something that never comes")));
  work().then(end, fail);
}

module.exports = { answer, ask, privacyOf };
