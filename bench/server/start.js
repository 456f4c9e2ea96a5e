// The time from starting a server to its first correct page, and its memory after that.

import assert from "node:assert/strict";
import fs from "node:fs";
import { freePort } from "../../tests/support/commands.js";
import { median, scoped, table } from "../support.js";
import { launch, megabytes } from "./processes.js";
import { nginxWith, unbakeWith } from "./servers.js";
import { VALUE } from "./sites.js";

/** @import { Bench } from "../server.js" */

/** @param {Bench} bench */
export async function startAndMemory(bench) {
  const { captured, large, plain } = bench.sites;
  const page = fs.readFileSync(`${plain}/index.html`, "utf8");
  assert.ok(page.includes(VALUE));
  /** @param {number} port */
  const bare = (port) =>
    `server { listen 127.0.0.1:${port}; root ${plain}; try_files $uri /index.html; }`;
  /** @type {Record<string, (port: number) => string[]>} */
  const servers = {
    "unbake, captured build": (port) => unbakeWith(bench, port, captured),
    "unbake, ten times the files": (port) => unbakeWith(bench, port, large),
    "bare nginx, nothing to configure": (port) => nginxWith(bench, port, bare(port)),
  };

  /** @type {{ name: string, milliseconds: number, memory: number, own: number }[]} */
  const runs = [];
  const count = 15 * bench.rounds;
  for (let round = 0; round < count; round++) {
    for (const [name, command] of Object.entries(servers)) {
      await scoped(async (scope) => {
        const port = await freePort();
        const server = await launch(scope, command(port), port, { env: { VITE_API_URL: VALUE } });
        assert.equal(server.page.body.toString(), page);
        const [memory, own] = [megabytes(server.pid), megabytes(server.pid, "RssAnon")];
        runs.push({ name, milliseconds: server.milliseconds, memory, own });
      });
    }
  }
  const rows = Object.keys(servers).map((name) => {
    /** @param {"milliseconds" | "memory" | "own"} key */
    const of = (key) =>
      median(runs.filter((run) => run.name === name).map((run) => run[key])).toFixed(1);
    return [name, `${of("milliseconds")} ms`, `${of("memory")} MB`, `${of("own")} MB`];
  });
  const head = [`Median of ${count} starts`, "To the first page", "Resident", "Of that, not code"];
  return table([head, ...rows]);
}
