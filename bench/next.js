// What `unbake run` costs a Next.js server, against a plain rebuild of the same app.
//
//     node bench/next.js        (Linux; needs wrk)

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort, run } from "../tests/browser/support/commands.js";
import { app, toolchain, write } from "../tests/browser/support/folders.js";
import { median, releaseBinary, scoped, seconds, table } from "./support.js";

/** @import { Scope } from "../tests/browser/support/commands.js" */
/** @typedef {{ cwd: string, command: string[] }} Side */

const STARTS = 15;
/** Two processes of one program differ by a few percent for as long as they live. */
const PROCESSES = 5;
const ROUNDS = 3;
const PAGES = { "App Router": "/", "Pages Router": "/old" };
const VALUES = { NEXT_PUBLIC_NAME: "qa", UPSTREAM: "http://127.0.0.1:2" };

const LIST = `<ul>{Array.from({ length: 100 }, (_, at) =>
  <li key={at}>Item {at} of {process.env.NEXT_PUBLIC_NAME}</li>)}</ul>`;
/** Every answer must hold this. */
const ITEM = "<!-- -->qa</li>";
const FILES = {
  "package.json": "{}",
  ".env": "NEXT_PUBLIC_NAME=built\nUPSTREAM=http://127.0.0.1:1\n",
  "next.config.js": `module.exports = {
    output: "standalone",
    rewrites: async () => [{ source: "/api/:path*", destination: process.env.UPSTREAM + "/:path*" }],
  };`,
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/page.js": `"use client"; export default () => ${LIST};`,
  "app/dynamic/page.js": `export const dynamic = "force-dynamic"; export default () => ${LIST};`,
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
  write(cwd, { "public/file.txt": ITEM });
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
async function launch(scope, { cwd, command: [program, ...args] }, route) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const env = { ...VALUES, PATH: process.env.PATH, PORT: `${port}`, HOSTNAME: "127.0.0.1" };
  let pid = 0;
  const time = await seconds(async () => {
    const child = spawn(program, args, { cwd, env, stdio: ["ignore", "ignore", "inherit"] });
    const closed = once(child, "close");
    scope.after(() => (child.kill("SIGKILL"), closed));
    pid = Number(child.pid);
    let page;
    while ((page = await get(url + route)) === undefined && child.exitCode === null) await sleep(2);
    if (!page?.includes(ITEM)) throw new Error(`${cwd} does not serve the values`);
  });
  return { url, pid, milliseconds: time * 1000 };
}

/**
 * The server's processor time for one request, in microseconds.
 * @param {{ url: string, pid: number }} server
 * @param {string} route
 * @param {number} duration In seconds.
 */
async function cost({ url, pid }, route, duration) {
  const nanoseconds = () =>
    fs
      .readdirSync(`/proc/${pid}/task`)
      .map((task) => parseInt(fs.readFileSync(`/proc/${pid}/task/${task}/schedstat`, "utf8")))
      .reduce((sum, it) => sum + it);
  const before = nanoseconds();
  const { stdout } = await run(["wrk", "-t1", "-c8", `-d${duration}s`, url + route]);
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`requests failed:\n${stdout}`);
  return (nanoseconds() - before) / 1000 / Number(/(\d+) requests in/.exec(stdout)?.[1]);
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
    { title: "a file, with new values", route: "/file.txt", isNew: true },
    { title: "a dynamic page, with new values", route: "/dynamic", isNew: true },
    { title: "a static page, which new values make render once", route: "/", isNew: true },
    { title: "that page again, after a restart", route: "/", isNew: false },
  ].map((it) => ({ ...it, samples: /** @type {number[][]} */ ([[], []]) }));
  for (let round = 0; round < STARTS; round++) {
    for (const { route, isNew, samples } of cases) {
      for (const [at, side] of sides.entries()) {
        if (isNew) emptyCache(side);
        await scoped(async (scope) => {
          samples[at].push((await launch(scope, side, route)).milliseconds);
          // The page is stored after it is sent.
          await sleep(100);
        });
      }
    }
  }
  return cases.map(({ title, samples }) => row(`Start to ${title}`, samples, "ms"));
}

/**
 * Before Node 24, a render switches on async hooks, which slow every request. So a rebuild that has
 * rendered nothing is the harder peer.
 * @param {Side[]} sides
 */
async function cachedPages(sides) {
  const apps = [
    { app: "every page static", first: "/", warmUp: 6 },
    { app: "after one dynamic page", first: "/dynamic", warmUp: 2 },
  ];
  const cases = apps.flatMap((it) =>
    Object.entries(PAGES).map(([router, route]) => {
      return { ...it, router, route, samples: /** @type {number[][]} */ ([[], []]) };
    }),
  );
  for (let process = 0; process < PROCESSES; process++) {
    await scoped(async (scope) => {
      sides.forEach(emptyCache);
      const servers = await Promise.all(sides.map((side) => launch(scope, side, "/")));
      for (const { first, warmUp, route, samples } of cases) {
        await Promise.all(servers.map((server) => get(server.url + first)));
        await Promise.all(servers.map((server) => cost(server, route, warmUp)));
        for (let round = 0; round < ROUNDS; round++) {
          // At the same time, so that whatever else slows the machine slows both.
          const costs = await Promise.all(servers.map((server) => cost(server, route, 2)));
          costs.forEach((it, at) => samples[at].push(it));
        }
      }
    });
  }
  return cases.map(({ app, router, samples }) =>
    row(`Cached page, ${router}, ${app}`, samples, "µs"),
  );
}

await scoped(async (scope) => {
  const sides = [await build(scope), await build(scope, await releaseBinary())];
  const head = ["", "Rebuild", "`unbake run`", "Added", "Ratio"];
  console.log(`Node ${process.versions.node}`);
  console.log(table([head, ...(await starts(sides)), ...(await cachedPages(sides))]));
});
