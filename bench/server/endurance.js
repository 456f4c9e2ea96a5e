// Two runs in which no request may fail: many connections, and new values under load.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../../tests/support/commands.js";
import { scoped } from "../support.js";
import { wrk } from "./load.js";
import { get, launch, megabytes } from "./processes.js";
import { unbakeWith } from "./servers.js";
import { WORKS } from "./throughput.js";

/** @import { Bench } from "../server.js" */

const CONNECTIONS = 5000;

/** @param {{ requests: number, failed: number }} result */
function outcome({ requests, failed }) {
  if (failed > 0) process.exitCode = 1;
  return `${requests.toLocaleString("en")} requests, ${failed} failed`;
}

/** @param {Bench} bench */
export const crowd = (bench) =>
  scoped(async (scope) => {
    const [port, seconds] = [await freePort(), bench.seconds * bench.rounds];
    const server = await launch(scope, unbakeWith(bench, port, bench.sites.captured), port);
    const [result, descriptors] = await Promise.all([
      wrk(server, { ...WORKS.page, connections: CONNECTIONS }, seconds),
      sleep(seconds * 800).then(() => fs.readdirSync(`/proc/${server.pid}/fd`).length),
    ]);
    assert.ok(descriptors > CONNECTIONS, `only ${descriptors} descriptors were open`);
    const memory = `${megabytes(server.pid, "VmHWM").toFixed(0)} MB at the peak`;
    return `${CONNECTIONS} connections for ${seconds} s: ${outcome(result)}, ${memory}`;
  });

/** @param {Bench} bench */
export const reloads = (bench) =>
  scoped(async (scope) => {
    const [port, seconds] = [await freePort(), bench.seconds * bench.rounds];
    const file = path.join(bench.sites.root, "reload.env");
    fs.writeFileSync(file, "");
    const command = unbakeWith(bench, port, bench.sites.captured, "--env-file", file);
    const server = await launch(scope, command, port);
    const [load, end] = [wrk(server, WORKS.page, seconds), performance.now() + seconds * 1000];
    let count = 0;
    while (performance.now() < end - 200) {
      const value = `https://release-${++count}.example`;
      fs.writeFileSync(file, `VITE_API_URL=${value}`);
      process.kill(server.pid, "SIGHUP");
      do {
        assert.ok(performance.now() < end + 10_000, `no reload:\n${server.heard.stderr}`);
        await sleep(50);
      } while (!(await get(port, "/", WORKS.page.headers)).body.includes(value));
    }
    return `${count} reloads in ${seconds} s, each seen in the page: ${outcome(await load)}`;
  });
