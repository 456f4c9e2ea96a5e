// Requests a second.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import zlib from "node:zlib";
import { freePort } from "../../tests/support/commands.js";
import { median, ratio, scoped, table } from "../support.js";
import { inTurns } from "./load.js";
import { get, launch, LOAD_CORE, NAVIGATION, stolenShare } from "./processes.js";
import { FILLING, GENERAL, nginxWith, WITH_NONCE, WITH_PREFIX } from "./servers.js";
import { BUNDLE, NONCE, PLACEHOLDER, PREFIX, STYLES, VALUE } from "./sites.js";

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

/** @type {Work} */
const page = {
  title: "the page on a deep link",
  servers: GENERAL,
  path: "/teams/7/edit",
  headers: { Accept: NAVIGATION.Accept },
  connections: 64,
  expected: (sites) => read(sites.plain, "index.html"),
};

/** @type {Record<string, Work>} */
export const WORKS = {
  page,
  nonce: {
    ...page,
    title: "the page with a nonce",
    servers: WITH_NONCE,
    expected: (sites) => read(sites.nonced, "index.html"),
  },
  prefix: {
    ...page,
    title: "the page under a prefix",
    servers: WITH_PREFIX,
    headers: { ...page.headers, "X-Forwarded-Prefix": PREFIX },
    expected: (sites) => read(sites.prefixed, "index.html"),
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
  const rows = [["Work", "Bytes", ...names, "unbake ÷ nginx", "Stolen"]];
  for (const work of works) {
    console.error(`Measuring ${work.title}`);
    const stolen = stolenShare();
    const results = await measure(bench, work);
    /** @type {(name: string, key: "perSecond" | "microseconds") => number[]} */
    const of = (name, key) => results.get(name)?.runs.map((run) => run[key]) ?? [];
    const cells = names.map((name) => {
      const rate = Math.round(median(of(name, "perSecond"))).toLocaleString("en");
      return results.has(name) ? `${rate} (${median(of(name, "microseconds")).toFixed(1)} µs)` : "";
    });
    const bytes = results.get("unbake")?.bytes.toLocaleString("en") ?? "";
    const againstNginx = ratio(of("unbake", "perSecond"), of("nginx", "perSecond"));
    rows.push([work.title, bytes, ...cells, againstNginx, stolen()]);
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
      /** @type {Awaited<ReturnType<typeof inTurns>>} */
      const runs = [];
      entrants.push({ name, server, bytes: body.length, runs });
    }
    for (let round = 0; round < bench.rounds; round++) {
      const results = await inTurns(
        entrants.map((it) => it.server),
        work,
        bench.seconds,
      );
      for (const [at, { name, runs }] of entrants.entries()) {
        if (results[at].failed > 0)
          throw new Error(`${name} failed ${results[at].failed} requests`);
        runs.push(results[at]);
      }
    }
    return new Map(entrants.map((it) => [it.name, it]));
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
  const nonce = /'nonce-(\w{32})'/.exec(answer.policy)?.[1];
  const expected = work.expected(bench.sites).replaceAll(NONCE, nonce ?? NONCE);
  assert.ok(text === expected, `${name} sends other bytes for ${work.path}`);
  return answer.body;
}
