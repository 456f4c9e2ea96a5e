// What `unbake run` costs a Next.js server, against a plain rebuild of the same app.
//
//     node bench/next.js        (Linux and two cores; needs wrk)

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort, run } from "../tests/support/commands.js";
import { app, toolchain } from "../tests/support/folders.js";
import { inTurns } from "./server/load.js";
import { leaveServerCore, SERVER_CORE, stolenShare } from "./server/processes.js";
import { median, releaseBinary, scoped, seconds, table } from "./support.js";

/** @import { Scope } from "../tests/support/commands.js" */
/** @typedef {{ cwd: string, command: string[], env?: object }} Side */

const STARTS = 7;
const POSTS = 200;
/** Two processes of one program differ by a few percent for as long as they live. */
const PROCESSES = 2;
const ROUNDS = 3;
const PAGES = { "App Router": "/", "Pages Router": "/old" };
const VALUES = { NEXT_PUBLIC_NAME: "qa", UPSTREAM: "http://127.0.0.1:2" };

const BUILT = { NEXT_PUBLIC_NAME: "built", UPSTREAM: "http://127.0.0.1:1" };

const LIST = `<ul>{Array.from({ length: 100 }, (_, at) =>
  <li key={at}>Item {at} of {process.env.NEXT_PUBLIC_NAME}</li>)}</ul>`;
const FILES = {
  "package.json": "{}",
  ".env": "NEXT_PUBLIC_NAME=built\nNEXT_PUBLIC_AUTHOR=\nUPSTREAM=http://127.0.0.1:1\n",
  "next.config.js": `module.exports = {
    output: "standalone",
    rewrites: async () => [{ source: "/api/:path*", destination: process.env.UPSTREAM + "/:path*" }],
  };`,
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/page.js": `"use client"; export default () => ${LIST};`,
  "app/posts/[id]/page.js": `
    export const generateStaticParams = () => Array.from({ length: ${POSTS} }, (_, id) => ({ id: "" + id }));
    export default () => <>{process.env.NEXT_PUBLIC_AUTHOR}{${LIST.replace("{process.env.NEXT_PUBLIC_NAME}", "posts")}}</>;`,
  "pages/old.js": `export const getStaticProps = () => ({ props: {} }); export default () => ${LIST};`,
};

/**
 * @param {Scope} scope
 * @param {string} [binary] Without it, the plain rebuild.
 * @returns {Promise<Side>}
 */
async function build(scope, binary) {
  const dir = await app(scope, "next16", FILES);
  const next = ["node", `${await toolchain("next16")}/node_modules/next/dist/bin/next`, "build"];
  if (binary) await run([binary, "build", "--", ...next], { cwd: dir });
  else await run(next, { cwd: dir, env: VALUES });
  const cwd = path.join(dir, ".next/standalone", path.basename(dir));
  return { cwd, command: [...(binary ? [binary, "run", "--"] : []), "node", "server.js"] };
}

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
async function launch(scope, { cwd, command: [program, ...args], env: more }, route) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const env = {
    ...VALUES,
    ...more,
    PATH: process.env.PATH,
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
    if (!page?.includes(`<!-- -->${env.NEXT_PUBLIC_NAME}</li>`))
      throw new Error(`${cwd} does not serve the values`);
  });
  return { url, port, pid, milliseconds: time * 1000 };
}

/** @type {(name: string, samples: number[][], unit: string) => string[]} */
function row(name, samples, unit) {
  const [plain, ours] = samples;
  const added = ours.map((it, at) => it - plain[at]);
  const figures = [plain, ours, added].map((it) => `${median(it).toFixed(0)} ${unit}`);
  return [name, ...figures, median(ours.map((it, at) => it / plain[at])).toFixed(3)];
}

/** @param {Side} side */
function emptyCache({ cwd }) {
  for (const cache of [".next/cache", ".next/server/route-cache"]) {
    fs.rmSync(path.join(cwd, cache), { recursive: true, force: true });
  }
}

/** @param {Side[]} sides */
async function starts(sides) {
  const cases = [
    { title: "the build's values", env: BUILT, isNew: true },
    {
      title: "a new value for next.config",
      env: { ...BUILT, UPSTREAM: VALUES.UPSTREAM },
      isNew: true,
    },
    { title: "new values for next.config and 2 pages", env: {}, isNew: true },
    { title: `new values for ${POSTS} pages more`, env: { NEXT_PUBLIC_AUTHOR: "qa" }, isNew: true },
    { title: "those again, with the cache kept", env: { NEXT_PUBLIC_AUTHOR: "qa" }, isNew: false },
  ].map((it) => ({ ...it, samples: /** @type {number[][]} */ ([[], []]) }));
  for (let round = 0; round < STARTS; round++) {
    for (const { env, isNew, samples } of cases) {
      for (const [at, side] of sides.entries()) {
        if (isNew) emptyCache(side);
        // The rebuild has its values compiled in.
        const own = at === 0 ? side : { ...side, env };
        await scoped(async (scope) =>
          samples[at].push((await launch(scope, own, "/")).milliseconds),
        );
      }
    }
  }
  return cases.map(({ title, samples }) => row(`Start with ${title}`, samples, "ms"));
}

/**
 * The servers' processor time for one request.
 * @param {Scope} scope
 * @param {Side[]} sides
 */
async function cachedPages(scope, sides) {
  const servers = [];
  for (const side of Array.from({ length: PROCESSES }, () => sides).flat()) {
    emptyCache(side);
    const command = ["taskset", "--cpu-list", SERVER_CORE, ...side.command];
    const server = await launch(scope, { ...side, command }, "/");
    await get(`${server.url}/old`);
    servers.push(server);
  }
  await leaveServerCore();

  const rows = [];
  for (const [router, path] of Object.entries(PAGES)) {
    const load = { path, headers: {}, connections: 8 };
    await inTurns(servers, load, 4);
    const samples = /** @type {number[][]} */ ([[], []]);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [at, result] of (await inTurns(servers, load, 1)).entries()) {
        if (result.failed > 0) throw new Error(`${result.failed} requests for ${path} failed`);
        samples[at % 2].push(result.microseconds);
      }
    }
    rows.push(row(`Cached page, ${router}`, samples, "µs"));
  }
  return rows;
}

await scoped(async (scope) => {
  const sides = [await build(scope), await build(scope, await releaseBinary())];
  const head = ["", "Rebuild", "`unbake run`", "Added", "Ratio"];
  const stolen = stolenShare();
  console.log(table([head, ...(await starts(sides)), ...(await cachedPages(scope, sides))]));
  console.log(`\nNode ${process.versions.node}; a hypervisor took ${stolen()} of the time`);
});
