// Loads servers with wrk.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { run } from "../../tests/support/commands.js";
import { sum } from "../support.js";
import { busyTest, cpuSeconds } from "./processes.js";

/** @typedef {{ pid: number, port: number, headers?: Load["headers"] }} Server Its own headers win. */
/** @typedef {{ path: string, headers: Record<string, string>, connections: number }} Load */

const TURNS_A_SECOND = 10;

/** @type {(server: Server, load: Load, seconds: number) => string[]} */
const options = ({ port, headers: own }, { path, headers, connections }, seconds) => [
  ...["-t1", `-c${connections}`, `-d${seconds}s`, "--timeout", "10s"],
  ...Object.entries(own ?? headers).flatMap(([name, value]) => ["-H", `${name}: ${value}`]),
  `http://127.0.0.1:${port}${path}`,
];

/** @param {string} report What wrk printed. */
function counts(report) {
  const requests = Number(/(\d+) requests in/.exec(report)?.[1]);
  if (!(requests > 0)) throw new Error(`wrk finished no request:\n${report}`);
  const errors = report.matchAll(/(?:connect|read|write|timeout|3xx responses:) (\d+)/g);
  return { requests, failed: sum([...errors].map(([, count]) => +count)) };
}

/** @type {(server: Server, load: Load, seconds: number) => Promise<ReturnType<typeof counts>>} */
export const wrk = async (server, load, seconds) =>
  counts((await run(["wrk", ...options(server, load, seconds)])).stdout);

/**
 * Loads each server for `seconds` in all, in short turns, with its wrk stopped in between. A shared
 * machine's speed can change by a third from one second to the next, and this way hits all alike.
 * @param {Server[]} servers
 * @param {Load} load
 * @param {number} seconds
 */
export async function inTurns(servers, load, seconds) {
  const turns = seconds * TURNS_A_SECOND;
  const sides = servers.map((server) => ({
    server,
    cpuBefore: cpuSeconds(server.pid),
    isBusy: busyTest(server.pid),
    milliseconds: 0,
    /** @type {ReturnType<typeof start> | undefined} */
    wrk: undefined,
  }));
  /** @param {Server} server */
  function start(server) {
    // It is interrupted long before this time.
    const child = spawn("wrk", options(server, load, 10 * seconds * servers.length));
    return { child, report: text(child.stdout), closed: once(child, "close") };
  }
  try {
    for (let turn = 1; turn <= turns; turn++) {
      for (const side of turn % 2 ? sides : sides.toReversed()) {
        const began = performance.now();
        const { child, closed } = (side.wrk ??= start(side.server));
        child.kill("SIGCONT");
        await sleep(1000 / TURNS_A_SECOND);
        child.kill(turn < turns ? "SIGSTOP" : "SIGINT");
        if (turn === turns) await closed;
        // The requests under way are finished in this server's time, not in the next one's.
        while (side.isBusy()) await sleep(1);
        side.milliseconds += performance.now() - began;
      }
    }
  } finally {
    for (const side of sides) side.wrk?.child.kill("SIGKILL");
  }
  return Promise.all(
    sides.map(async ({ server, cpuBefore, milliseconds, wrk }) => {
      const { requests, failed } = counts((await wrk?.report) ?? "");
      const microseconds = ((cpuSeconds(server.pid) - cpuBefore) * 1e6) / requests;
      return { failed, perSecond: (requests * 1000) / milliseconds, microseconds };
    }),
  );
}
