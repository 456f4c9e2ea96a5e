// Pages are rendered in a child process, as they are in a build. That way the server inherits
// neither the state of the app's modules, nor the hooks with which we record and replay.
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

/**
 * The Node options that a child must not inherit: those that load a tracer, a debugger or our own
 * preload. Yarn's Plug'n'Play loaders stay.
 */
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
 * Runs `script` in a child process, and returns what it passes to `replyToParent`. Throws a
 * `Problem` if the script reports one, or dies.
 * @param {string} script
 * @param {Env} env
 * @param {unknown} [task] Its standard input, as JSON.
 * @param {Privacy} [privacy]
 */
function runChild(script, env, task = null, privacy = privacyOf()) {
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
 * The child's side of `runChild`. Prints the result of `work`, or its error, as one line of JSON,
 * and ends the process. The app's own logging is dropped: it was meant for a build's log.
 * @param {() => Promise<object>} work
 * @param {Privacy} [privacy]
 */
function replyToParent(work, privacy = privacyOf()) {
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

module.exports = { privacyOf, replyToParent, runChild };
