// Runs the binary and other programs, with an environment that holds only what a test gives it.

import { spawn } from "node:child_process";
import { once } from "node:events";
import net from "node:net";
import path from "node:path";
import { defer } from "./scope.js";

/** @import { SpawnOptionsWithoutStdio as Options } from "node:child_process" */
/** @typedef {import("./scope.js").Scope} Scope */

export const repository = path.resolve(import.meta.dirname, "../..");
export const binary = process.env.UNBAKE_BINARY ?? path.join(repository, "target/debug/unbake");

const inherited = {
  PATH: process.env.PATH,
  HOME: process.env.HOME,
  NEXT_TELEMETRY_DISABLED: "1",
  UNBAKE_ADAPTERS: path.join(repository, "npm/src"),
};

/**
 * As in Docker. After SIGTERM, a Node server waits without end for a connection on which nothing was
 * sent, and browsers open such connections ahead of need.
 */
const GRACE = 10_000;

/**
 * Starts a command, and collects what it prints. The caller must stop it, or wait for its end.
 * @param {string[]} command
 * @param {Options} [options]
 */
export function launch([program, ...args], { cwd, env, ...options } = {}) {
  const child = spawn(program, args, { cwd, env: { ...inherited, ...env }, ...options });
  const heard = { stdout: "", stderr: "", output: "" };
  for (const stream of /** @type {const} */ (["stdout", "stderr"])) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      heard[stream] += text;
      heard.output += text;
    });
  }
  const closed = once(child, "close");
  const stop = async () => {
    child.kill("SIGTERM");
    const timer = setTimeout(() => {
      child.kill("SIGKILL");
      // A child of the program may still hold these. scripts/test ends it with the test's file.
      for (const stream of child.stdio) stream?.destroy();
    }, GRACE);
    await closed.finally(() => clearTimeout(timer));
  };
  return { child, heard, closed, stop };
}

/**
 * Runs a command to its end. Throws unless it exits with `status`. A `timeout` of 0 means no limit.
 * @param {string[]} command
 * @param {Options & { status?: number }} [options]
 */
export async function run(command, { status = 0, timeout = 600_000, ...options } = {}) {
  const { child, heard, closed, stop } = launch(command, options);
  child.stdin.end();
  let isLate = false;
  const timer = timeout > 0 ? setTimeout(() => ((isLate = true), stop()), timeout) : undefined;
  const [code, signal] = await closed.finally(() => clearTimeout(timer));
  if (isLate) throw new Error(`${command.join(" ")} did not end in time:\n${heard.output}`);
  if (code !== status) {
    throw new Error(`${command.join(" ")} ended with ${code ?? signal}:\n${heard.output}`);
  }
  return heard;
}

/** @type {typeof run} */
export const unbake = (args, options) => run([binary, ...args], options);

/**
 * Starts a server, and waits until it prints `ready`. It is stopped when `t` ends.
 * @param {Scope} t
 * @param {string[]} command
 * @param {RegExp} ready
 * @param {Options} [options]
 */
export async function start(t, command, ready, options) {
  const { child, heard, closed, stop } = launch(command, options);
  defer(t, stop);
  /** @type {RegExpExecArray} */
  const match = await new Promise((resolve, reject) => {
    /** @param {string} why */
    const fail = (why) => reject(new Error(`${command.join(" ")} ${why}:\n${heard.output}`));
    setTimeout(fail, 120_000, "never became ready").unref();
    closed.then(() => fail("ended early"), reject);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", () => {
        const found = ready.exec(heard.output);
        if (found) resolve(found);
      });
    }
  });
  return { child, heard, match, stop };
}

/**
 * `unbake serve` with `args`, on a free port unless they name one. `url` is its origin.
 * @param {Scope} t
 * @param {string[]} args
 * @param {Options} [options]
 */
export async function serve(t, args, { env, ...options } = {}) {
  const address = /(https?:\/\/127\.0\.0\.1:\d+)\D/;
  const server = await start(t, [binary, "serve", ...args], address, {
    env: { PORT: "0", ...env },
    ...options,
  });
  return { ...server, url: server.match[1] };
}

/** A loopback port that was free a moment ago, for servers that cannot pick their own. */
export async function freePort() {
  const server = net.createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {net.AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return port;
}
