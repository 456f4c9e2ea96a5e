// Runs one command under deadlines. Whatever it has started ends with it.

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";

/**
 * @typedef {object} Job
 * @property {string} name
 * @property {string[]} command
 * @property {string} log The file that takes its output. A pipe could be held open by a stray child.
 * @property {NodeJS.ProcessEnv} [env]
 * @property {() => string[]} [unfinished] The tests that have begun and not ended.
 */

/** In seconds. A job prints whenever a test ends, so `silence` is also the deadline of a test. */
const LIMITS = { silence: 900, total: 2400 };

/** @type {Set<number>} */
const groups = new Set();

/** @param {number} group */
function end(group) {
  groups.delete(group);
  try {
    process.kill(-group, "SIGKILL");
  } catch {
    // Nothing of it is left.
  }
}

process.on("exit", () => groups.forEach(end));
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(130));

/**
 * @param {Job} job
 * @returns {Promise<{ output: string, seconds: number, fault?: string }>}
 */
export async function runJob(
  { command: [program, ...args], log, env, unfinished },
  limits = LIMITS,
) {
  const file = fs.openSync(log, "w");
  const child = spawn(program, args, {
    env: { ...process.env, ...env },
    stdio: ["ignore", file, file],
    detached: true,
  });
  const { pid } = child;
  if (pid) groups.add(pid);
  const start = Date.now();
  /** @param {number} time */
  const since = (time) => Math.round((Date.now() - time) / 1000);

  /** @type {string | undefined} */
  let fault;
  const watch = setInterval(() => {
    if (since(fs.fstatSync(file).mtimeMs) < limits.silence && since(start) < limits.total) return;
    const tests = unfinished?.().join(" > ") || "no test";
    fault = `stopped after ${since(start)} s, while running ${tests}`;
    if (pid) end(pid);
  }, 500);
  const status = await once(child, "exit").then(
    ([code, signal]) => code ?? signal,
    (error) => error.message,
  );
  clearInterval(watch);
  if (pid) end(pid);
  fs.closeSync(file);
  if (status !== 0) fault ??= `ended with ${status}`;
  return { output: fs.readFileSync(log, "utf8"), seconds: since(start), fault };
}
