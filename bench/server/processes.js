// Starts servers on their core, asks them, loads them, and reads what they use.

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { repository, run } from "../../tests/support/commands.js";
import { folder } from "../../tests/support/folders.js";
import { releaseBinary, sum } from "../support.js";

/** @import { Scope } from "../../tests/support/commands.js" */
/** @typedef {Record<string, string>} Headers */

export const SERVER_CORE = "0";
export const LOAD_CORE = "1";
export const NAVIGATION = { Accept: "text/html", "Accept-Encoding": "gzip, deflate, br" };

/**
 * `UNBAKE_BINARY`, or else the binary as it is released: linking decides start time and memory.
 * @param {Scope} scope
 */
export async function staticBinary(scope) {
  if (process.env.UNBAKE_BINARY) return releaseBinary();
  console.error("Building the static binary");
  const out = folder(scope);
  await run(["scripts/build-binary", out], { cwd: repository, env: process.env, timeout: 0 });
  return `${out}/unbake`;
}

/** From here on, this script and what it starts stay off the server's core unless told otherwise. */
export const leaveServerCore = () =>
  run(["taskset", "--all-tasks", "--cpu-list", "--pid", LOAD_CORE, `${process.pid}`]);

/**
 * @param {number} port
 * @param {string} path
 * @param {Headers} headers
 */
export async function get(port, path, headers) {
  const request = http.get({ host: "127.0.0.1", port, path, headers, agent: false });
  const [response] = /** @type {[http.IncomingMessage]} */ (await once(request, "response"));
  const coding = response.headers["content-encoding"];
  const policy = String(response.headers["content-security-policy"]);
  return { status: response.statusCode, coding, policy, body: await buffer(response) };
}

/**
 * Starts a server, and asks for a deep link until it answers. It is stopped when `scope` ends.
 * @param {Scope} scope
 * @param {string[]} command
 * @param {number} port
 * @param {{ core?: string, env?: Record<string, string> }} [options]
 */
export async function launch(scope, command, port, { core = SERVER_CORE, env } = {}) {
  const began = performance.now();
  const child = spawn("taskset", ["--cpu-list", core, ...command], {
    env: { PATH: `${process.env.PATH}:/usr/sbin`, ...env },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const [closed, heard] = [once(child, "close"), { stderr: "" }];
  child.stderr.on("data", (text) => (heard.stderr += text));
  scope.after(() => (child.kill(), closed));
  while (child.exitCode === null && performance.now() - began < 30_000) {
    const page = await get(port, "/teams/7/edit", NAVIGATION).catch(() => null);
    const pid = /** @type {number} */ (child.pid);
    if (page) return { pid, port, heard, page, milliseconds: performance.now() - began };
  }
  throw new Error(`${command.join(" ")} did not start:\n${heard.stderr}`);
}

/**
 * A process and its children.
 * @param {number} pid
 */
function family(pid) {
  const pids = fs.readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return pids.flatMap((other) => {
    try {
      const fields = fs.readFileSync(`/proc/${other}/stat`, "utf8").split(") ")[1].split(" ");
      return [other, fields[1]].includes(`${pid}`) ? [{ pid: other, fields }] : [];
    } catch {
      return [];
    }
  });
}

/**
 * User and system time. The kernel counts it in hundredths of a second.
 * @param {number} pid
 */
export const cpuSeconds = (pid) =>
  sum(family(pid).map(({ fields }) => +fields[11] + +fields[12])) / 100;

/** Makes a gauge of the share of processor time that a hypervisor has given to others since now. */
export function stolenShare() {
  const ticks = () => fs.readFileSync("/proc/stat", "utf8").split(/\s+/, 9).slice(1).map(Number);
  const before = ticks();
  return () => {
    const spent = ticks().map((it, at) => it - before[at]);
    return `${Math.round((100 * spent[7]) / sum(spent))}%`;
  };
}

/**
 * Makes a quick test for whether any thread of a server has work to do.
 * @param {number} pid
 */
export function busyTest(pid) {
  const threads = family(pid).flatMap(({ pid }) =>
    fs.readdirSync(`/proc/${pid}/task`).map((task) => `/proc/${pid}/task/${task}/stat`),
  );
  /** @param {string} file */
  const isRunning = (file) => {
    try {
      return fs.readFileSync(file, "utf8").includes(") R ");
    } catch {
      return false;
    }
  };
  return () => threads.some(isRunning);
}

/**
 * Resident memory in MB: now, at its peak, or without the pages that files back.
 * @param {number} pid
 * @param {"VmRSS" | "VmHWM" | "RssAnon"} [field]
 */
export function megabytes(pid, field = "VmRSS") {
  const statuses = family(pid).map(({ pid }) => fs.readFileSync(`/proc/${pid}/status`, "utf8"));
  return (sum(statuses.map((text) => parseInt(text.split(`${field}:`)[1]))) * 1024) / 1e6;
}
