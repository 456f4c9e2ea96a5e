// The adapters' lines for `unbake build -v`. They end up in CI logs, so a line may hold the names of
// variables and files, but never a value.
"use strict";

const { existsSync, writeSync } = require("node:fs");
const path = require("node:path");

// The binary asks with a file, because task runners drop the variables that they do not know.
const session = process.env.UNBAKE_CAPTURE;
const isVerbose = session !== undefined && existsSync(path.join(session, "verbose"));

/** @param {string} message */
function log(message) {
  if (!isVerbose) return;
  try {
    // Unlike `console`, this works in an `exit` listener, and tools do not replace it.
    writeSync(2, `unbake: ${message}\n`);
  } catch {
    // A closed or full stderr is no reason to fail a build.
  }
}

/** Names this process's script, which shows how far into the command the adapters got. */
function logProcess() {
  if (!isVerbose || !require("node:worker_threads").isMainThread) return;
  // After `node -e CODE` this is an argument, which may be a secret.
  const [, script = ""] = process.argv;
  const isScript = path.isAbsolute(script) && existsSync(script);
  log(`loaded into Node ${process.versions.node}${isScript ? `, running ${script}` : ""}`);
}

/**
 * Runs `work`, and logs how long it took. If it returns a promise, that is until the promise resolves.
 * @template T
 * @param {string} phase Such as `observing the config`.
 * @param {() => T} work
 * @returns {T}
 */
function timed(phase, work) {
  if (!isVerbose) return work();
  const start = performance.now();
  const end = () => log(`${phase} took ${((performance.now() - start) / 1000).toFixed(2)} s`);
  const result = work();
  if (result instanceof Promise) result.then(end, () => {});
  else end();
  return result;
}

module.exports = { log, logProcess, timed };
