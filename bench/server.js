// `unbake serve` beside nginx, lighttpd and Caddy: each server on one core, and wrk on another.
//
//   node bench/server.js [--seconds 5] [--rounds 3] [--only page,proxy,start,…]
//
// Needs Linux, two cores, and the Debian packages nginx-light, lighttpd, caddy and wrk.

import os from "node:os";
import { parseArgs } from "node:util";
import { crowd, reloads } from "./server/endurance.js";
import { guarded } from "./server/guarded.js";
import { leaveServerCore, staticBinary } from "./server/processes.js";
import { makeSites } from "./server/sites.js";
import { startAndMemory } from "./server/start.js";
import { throughput, WORKS } from "./server/throughput.js";
import { scoped } from "./support.js";

/**
 * What each part of the benchmark is given.
 * @typedef {object} Bench
 * @property {string} binary
 * @property {Awaited<ReturnType<typeof makeSites>>} sites
 * @property {number} seconds How long each server is loaded in one round.
 * @property {number} rounds How many rounds each median is taken from.
 */

const parts = { password: guarded, start: startAndMemory, connections: crowd, reload: reloads };
const names = [...Object.keys(WORKS), ...Object.keys(parts)];
const { values } = parseArgs({
  options: {
    seconds: { type: "string", default: "5" },
    rounds: { type: "string", default: "3" },
    only: { type: "string", default: names.join() },
  },
});
const [seconds, rounds, only] = [+values.seconds, +values.rounds, values.only.split(",")];
if (![seconds, rounds].every((count) => Number.isInteger(count) && count > 0)) {
  throw new Error("--seconds and --rounds take a whole number above 0");
}
if (!only.every((name) => names.includes(name))) throw new Error(`--only takes ${names.join()}`);

await scoped(async (scope) => {
  const binary = await staticBinary(scope);
  const bench = { binary, sites: await makeSites(scope, binary), seconds, rounds };
  await leaveServerCore();
  console.log(`${os.cpus()[0].model}, Linux ${os.release()}; medians of ${rounds} × ${seconds} s`);
  const works = Object.entries(WORKS).filter(([name]) => only.includes(name));
  if (works.length > 0) {
    const chosen = works.map(([, work]) => work);
    console.log(`\n${await throughput(bench, chosen)}`);
  }
  for (const [name, part] of Object.entries(parts)) {
    if (only.includes(name)) console.log(`\n${await part(bench)}`);
  }
});
