// Times the start of a Node server and its requests, under `unbake run` and as a plain rebuild.

import { spawn } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../tests/support/commands.js";
import { inTurns } from "./server/load.js";
import { leaveServerCore, SERVER_CORE } from "./server/processes.js";
import { median, seconds } from "./support.js";

/** @import { Scope } from "../tests/support/commands.js" */
/** @typedef {{ cwd: string, command: string[], env: object, shows: string }} Side `shows` must be in its page. */

export const HEAD = ["", "Rebuild", "`unbake run`", "Added", "Ratio"];
/** Two processes of one program differ by a few percent for as long as they live. */
const PROCESSES = 2;
const ROUNDS = 3;

/**
 * The body, or `undefined` while nothing listens.
 * @param {string} url
 * @returns {Promise<string | undefined>}
 */
const get = (url) =>
  new Promise((resolve) => {
    const request = http.get(url, { agent: false }, (response) =>
      resolve(response.toArray().then((chunks) => chunks.join(""))),
    );
    request.on("error", () => resolve(undefined));
  });

/**
 * Starts a server, and times it up to the end of its first answer.
 * @param {Scope} scope
 * @param {Side} side
 * @param {string} route
 */
export async function launch(scope, { cwd, command: [program, ...args], env: more, shows }, route) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const env = {
    PATH: process.env.PATH,
    ...more,
    NODE_ENV: "production",
    HOST: "127.0.0.1",
    PORT: `${port}`,
    HOSTNAME: "127.0.0.1",
  };
  let pid = 0;
  const time = await seconds(async () => {
    const child = spawn(program, args, { cwd, env, stdio: ["ignore", "ignore", "inherit"] });
    const closed = once(child, "close");
    scope.after(() => (child.kill("SIGKILL"), closed));
    pid = Number(child.pid);
    let page;
    while ((page = await get(url + route)) === undefined && child.exitCode === null) await sleep(2);
    if (!page?.includes(shows)) throw new Error(`${cwd} does not serve the values`);
  });
  return { url, port, pid, milliseconds: time * 1000 };
}

/** @type {(name: string, samples: number[][], unit: string) => string[]} */
export function row(name, samples, unit) {
  const [plain, ours] = samples;
  const added = ours.map((it, at) => it - plain[at]);
  const figures = [plain, ours, added].map((it) => `${median(it).toFixed(0)} ${unit}`);
  return [name, ...figures, median(ours.map((it, at) => it / plain[at])).toFixed(3)];
}

/**
 * The servers' processor time for one request.
 * @param {Scope} scope
 * @param {Side[]} sides The rebuild, and ours.
 * @param {Record<string, string>} pages Paths, by title.
 */
export async function requests(scope, sides, pages) {
  const servers = [];
  for (const side of Array.from({ length: PROCESSES }, () => sides).flat()) {
    const command = ["taskset", "--cpu-list", SERVER_CORE, ...side.command];
    servers.push(await launch(scope, { ...side, command }, "/"));
  }
  await leaveServerCore();

  const rows = [];
  for (const [title, path] of Object.entries(pages)) {
    const load = { path, headers: {}, connections: 8 };
    await inTurns(servers, load, 4);
    const samples = /** @type {number[][]} */ ([[], []]);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [at, result] of (await inTurns(servers, load, 1)).entries()) {
        if (result.failed > 0) throw new Error(`${result.failed} requests for ${path} failed`);
        samples[at % 2].push(result.microseconds);
      }
    }
    rows.push(row(title, samples, "µs"));
  }
  return rows;
}
