// Requests a second. The servers take turns within each round, so that drift hits them alike.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import zlib from "node:zlib";
import { freePort } from "../../tests/browser/support/commands.js";
import { median, scoped, table } from "../support.js";
import { get, launch, LOAD_CORE, NAVIGATION, wrk } from "./processes.js";
import { FILLING, GENERAL, nginxWith } from "./servers.js";
import { BUNDLE, PLACEHOLDER, STYLES, VALUE } from "./sites.js";

/** @import { Bench } from "../server.js" */
/**
 * @typedef {object} Work
 * @property {string} title
 * @property {import("./servers.js").Servers} servers
 * @property {string} path
 * @property {import("./processes.js").Headers} headers
 * @property {number} connections
 * @property {string} [coding] The coding that every server must answer in.
 * @property {(sites: Bench["sites"]) => string} expected The body, decoded.
 */

const ANSWER = '{"id":7,"name":"a small answer"}';
/** @param {string[]} parts */
const read = (...parts) => fs.readFileSync(path.join(...parts), "utf8");

/**
 * @param {string} name
 * @returns {Work}
 */
const asset = (name) => ({
  title: `\`${name}\`, brotli`,
  servers: GENERAL,
  path: `/${name}`,
  headers: { "Accept-Encoding": "gzip, deflate, br" },
  connections: 64,
  coding: "br",
  expected: (sites) => read(sites.plain, name),
});

/** @type {Record<string, Work>} */
export const WORKS = {
  page: {
    title: "the page on a deep link",
    servers: GENERAL,
    path: "/teams/7/edit",
    headers: { Accept: NAVIGATION.Accept },
    connections: 64,
    expected: (sites) => read(sites.plain, "index.html"),
  },
  small: asset(STYLES),
  large: asset(BUNDLE),
  placeholders: {
    title: "a bundle with placeholders, gzip",
    servers: FILLING,
    path: `/${BUNDLE}`,
    headers: { "Accept-Encoding": "gzip" },
    // wrk counts only finished requests, and with more nginx would have most of them under way.
    connections: 4,
    coding: "gzip",
    expected: (sites) => read(sites.adopted, BUNDLE).replaceAll(PLACEHOLDER, VALUE),
  },
  proxy: {
    title: "a proxied small response",
    servers: GENERAL,
    path: "/api/teams/7",
    headers: { Accept: "application/json" },
    connections: 64,
    expected: () => ANSWER,
  },
};

/**
 * @param {Bench} bench
 * @param {Work[]} works
 */
export async function throughput(bench, works) {
  const names = Object.keys(GENERAL);
  const rows = [["Work", "Bytes", ...names, "unbake ÷ nginx"]];
  for (const work of works) {
    console.error(`Measuring ${work.title}`);
    const results = await measure(bench, work);
    const cells = names.map((name) => {
      const result = results.get(name);
      const [rate, cpu] = [result?.perSecond ?? 0, result?.microseconds.toFixed(1)];
      return result ? `${Math.round(rate).toLocaleString("en")} (${cpu} µs)` : "";
    });
    const [ours, theirs] = ["unbake", "nginx"].map((name) => results.get(name)?.perSecond ?? NaN);
    const bytes = results.get("unbake")?.bytes.toLocaleString("en") ?? "";
    rows.push([work.title, bytes, ...cells, (ours / theirs).toFixed(2)]);
  }
  return `Requests a second (and the server's CPU time for each)\n\n${table(rows)}`;
}

/**
 * @param {Bench} bench
 * @param {Work} work
 */
function measure(bench, work) {
  return scoped(async (scope) => {
    const upstream = await freePort();
    const backend = `keepalive_requests 100000000;
      server { listen 127.0.0.1:${upstream}; default_type application/json; return 200 '${ANSWER}'; }`;
    await launch(scope, nginxWith(bench, upstream, backend), upstream, { core: LOAD_CORE });

    const entrants = [];
    for (const [name, command] of Object.entries(work.servers)) {
      const [port, env] = [await freePort(), { VITE_API_URL: VALUE }];
      const server = await launch(scope, command(bench, port, upstream), port, { env });
      const body = await checked(bench, work, name, port);
      // unbake comes first, and its peers send the very same bytes.
      if (name === "unbake" && work.coding === "br") {
        fs.writeFileSync(`${bench.sites.plain}${work.path}.br`, body);
      }
      /** @type {Awaited<ReturnType<typeof wrk>>[]} */
      const runs = [];
      entrants.push({ name, server, bytes: body.length, runs });
    }
    for (let round = 0; round < bench.rounds; round++) {
      for (const { name, server, runs } of entrants) {
        runs.push(await wrk(server, work, bench.seconds));
        if (runs[round].failed > 0)
          throw new Error(`${name} failed ${runs[round].failed} requests`);
      }
    }
    return new Map(
      entrants.map(({ name, bytes, runs }) => {
        const perSecond = median(runs.map((run) => run.perSecond));
        return [
          name,
          { bytes, perSecond, microseconds: median(runs.map((run) => run.microseconds)) },
        ];
      }),
    );
  });
}

/**
 * The body that a server sends, once that is the right one in the right coding.
 * @param {Bench} bench
 * @param {Work} work
 * @param {string} name
 * @param {number} port
 */
async function checked(bench, work, name, port) {
  let answer = await get(port, work.path, work.headers);
  // unbake compresses a filled file in the background, after its first answer.
  for (let tries = 0; tries < 200 && answer.coding !== work.coding; tries++) {
    await sleep(50);
    answer = await get(port, work.path, work.headers);
  }
  assert.deepEqual([name, answer.status, answer.coding], [name, 200, work.coding]);
  const decode = answer.coding === "br" ? zlib.brotliDecompressSync : zlib.gunzipSync;
  const text = (answer.coding ? decode(answer.body) : answer.body).toString();
  assert.ok(text === work.expected(bench.sites), `${name} sends other bytes for ${work.path}`);
  return answer.body;
}
