// A patch release of n8n's editor: the bytes of a returning visit beside nginx with brotli, what it
// takes to make the deltas, and what they cost the server's request rates.
//
//   node bench/releases.js [--before OTHER_BINARY] [--seconds 1] [--rounds 7] [--quality 11]
//
// Needs Linux, two cores, Chromium, and the Debian packages nginx-light, libnginx-mod-http-brotli-static,
// time and wrk. `--before` adds another build of unbake to the rates, which are then compared with it.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { launchChromium } from "../tests/support/browser.js";
import { freePort, run } from "../tests/support/commands.js";
import {
  balancer,
  filesOfPage,
  n8nReleases,
  openN8n,
  precompress,
} from "../tests/support/deploys.js";
import { write } from "../tests/support/folders.js";
import { until } from "../tests/support/waiting.js";
import { inTurns } from "./server/load.js";
import { get, launch, leaveServerCore, megabytes, NAVIGATION } from "./server/processes.js";
import { median, ratio, releaseBinary, scoped, seconds, sum, table } from "./support.js";

/** @import { Scope } from "../tests/support/commands.js" */
/** @typedef {{ binary: string, dir: string }} Bench */

const { values } = parseArgs({
  options: {
    before: { type: "string" },
    seconds: { type: "string", default: "1" },
    rounds: { type: "string", default: "7" },
    quality: { type: "string", default: "11" },
  },
});

/**
 * @param {Scope} scope
 * @param {string} binary
 * @param {string[]} args
 */
async function serve(scope, binary, ...args) {
  const port = await freePort();
  const server = await launch(scope, [binary, "serve", ...args, "--port", `${port}`], port);
  if (args.includes("--previous")) {
    await until("the deltas are made", () => server.heard.stderr.includes("Made deltas"));
  }
  return server;
}

/**
 * nginx with the `.br` files of `site`, and with the lifetimes that unbake sends.
 * @param {Scope} scope
 * @param {string} site
 */
async function nginx(scope, site) {
  const port = await freePort();
  const own = `${site}-nginx`;
  const kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const config = `load_module /usr/lib/nginx/modules/ngx_http_brotli_static_module.so;
    daemon off; master_process off; pid ${own}.pid; error_log stderr; events {}
    http {
      ${kinds.map((kind) => `${kind}_temp_path ${own};`).join(" ")}
      include /etc/nginx/mime.types; access_log off; brotli_static on;
      server {
        listen 127.0.0.1:${port}; root ${site};
        location /assets/ { add_header Cache-Control "public, max-age=31536000, immutable"; }
        location /rest/ { return 404; }
        location / { try_files $uri /index.html; add_header Cache-Control no-cache; }
      }
    }`;
  fs.writeFileSync(`${own}.conf`, config);
  return launch(scope, ["nginx", "-c", `${own}.conf`], port);
}

/**
 * What Chromium receives from the second server, after a visit to the first.
 * @param {(scope: Scope) => Promise<{ port: number }>[]} start
 */
const returningVisit = (start) =>
  scoped(async (scope) => {
    const [front, browser] = [await balancer(scope), await launchChromium()];
    scope.after(() => browser.close());
    const page = await browser.newPage();
    for (const { port } of await Promise.all(start(scope))) {
      front.deploy(`http://127.0.0.1:${port}`);
      await openN8n(page, front.url);
    }
    return front.answers;
  });

/** @param {Bench} bench */
async function bytes({ binary, dir }) {
  const [one, two] = [`${dir}/one`, `${dir}/two`];
  const assets = fs.readdirSync(`${two}/assets`).map((name) => `assets/${name}`);
  const renamed = assets.filter((name) => !fs.existsSync(`${one}/${name}`));
  await precompress(two, ["index.html", ...renamed], Number(values.quality));
  const theirs = await returningVisit((scope) => [nginx(scope, one), nginx(scope, two)]);
  assert.deepEqual(
    theirs.filter((it) => renamed.includes(it.path.slice(1)) && it.coding !== "br"),
    [],
  );
  const ours = await returningVisit((scope) => [
    serve(scope, binary, one),
    serve(scope, binary, two, "--previous", one),
  ]);
  /** @type {(answers: typeof ours, key: "bytes" | "headBytes") => number} */
  const total = (answers, key) => sum(answers.map((answer) => answer[key]));
  /** @type {(title: string, answers: typeof ours) => (string | number)[]} */
  const row = (title, answers) => [
    title,
    answers.length,
    `${Math.round(total(answers, "bytes") / 1000)} kB`,
    `${Math.round(total(answers, "headBytes") / 1000)} kB`,
    `${((100 * total(answers, "bytes")) / total(theirs, "bytes")).toFixed(1)}%`,
  ];
  return table([
    ["A returning visit", "Requests", "Bodies", "Headers, uncompressed", "Of nginx's bodies"],
    row(`nginx, brotli ${values.quality}`, theirs),
    row("unbake", ours),
  ]);
}

/** @param {Bench} bench */
async function making({ binary, dir }) {
  // The head of a static program stands in for the binary, whose packing is not what is measured.
  const head = fs.readFileSync(binary).subarray(0, 64).fill(0, 56, 58);
  write(dir, { program: head, "on.toml": "", "off.toml": "server.deltas = false" });
  /** @param {string[]} args */
  async function image(...args) {
    const command = [binary, "image", "two", "--tag=app", "--out=app.tar", "--binary=program"];
    const timed = ["time", "-f", "%M", "-o", "peak", ...command, ...args];
    const time = await seconds(() => run(timed, { cwd: dir }));
    return [time, (Number(fs.readFileSync(`${dir}/peak`, "utf8")) * 1024) / 1e6];
  }
  const inBackground = () =>
    scoped(async (scope) => {
      const began = performance.now();
      const { pid } = await serve(scope, binary, `${dir}/two`, "--previous", `${dir}/one`);
      return [(performance.now() - began) / 1000, megabytes(pid, "VmHWM")];
    });
  const works = {
    "`image --previous`, with deltas off": () => image("--previous=one", "--config=off.toml"),
    "`image --previous`": () => image("--previous=one", "--config=on.toml"),
    "`serve --previous` on one core, until the last delta": inBackground,
  };
  const rows = [["Making the deltas", "Time", "Peak memory"]];
  for (const [title, work] of Object.entries(works)) {
    const runs = [];
    for (let left = Math.min(3, Number(values.rounds)); left > 0; left--) runs.push(await work());
    const peak = Math.max(...runs.map(([, megabytes]) => megabytes));
    rows.push([
      title,
      `${median(runs.map(([time]) => time)).toFixed(2)} s`,
      `${peak.toFixed(0)} MB`,
    ]);
  }
  return table(rows);
}

/** @param {Bench} bench */
const rates = ({ binary, dir }) =>
  scoped(async (scope) => {
    const [one, two] = [`${dir}/one`, `${dir}/two`];
    const names = [
      values.before ? "`--before`" : "Deltas off",
      "No earlier release",
      "With deltas",
    ];
    const servers = [
      await (values.before
        ? serve(scope, path.resolve(values.before), two)
        : serve(scope, binary, two, "--deltas=false")),
      await serve(scope, binary, two),
      await serve(scope, binary, two, "--previous", one),
    ];
    // A small renamed script, for which the work around the bytes counts most.
    const sizeOf = (/** @type {string} */ name) => fs.statSync(`${two}/${name}`).size;
    const script = filesOfPage(two).find(
      (name) => !fs.existsSync(`${one}/${name}`) && sizeOf(name) > 5000 && sizeOf(name) < 10_000,
    );
    const brotli = { "Accept-Encoding": "gzip, deflate, br" };
    const works = [
      { title: "The page", path: "/teams/7/edit", headers: NAVIGATION },
      { title: "A hashed script", path: `/${script}`, headers: brotli },
    ];
    const rows = [["Requests a second", ...names]];
    for (const { title, ...load } of works) {
      for (const { port } of servers) {
        assert.equal((await get(port, load.path, load.headers)).coding, "br");
      }
      /** @type {Awaited<ReturnType<typeof inTurns>>[]} */
      const rounds = [];
      for (let left = Number(values.rounds); left > 0; left--) {
        rounds.push(await inTurns(servers, { ...load, connections: 64 }, Number(values.seconds)));
      }
      assert.equal(sum(rounds.flat().map((it) => it.failed)), 0);
      const [first, ...others] = servers.map((_, at) => rounds.map((it) => it[at].perSecond));
      const rate = Math.round(median(first)).toLocaleString("en");
      rows.push([title, rate, ...others.map((other) => `× ${ratio(other, first)}`)]);
    }
    return table(rows);
  });

await scoped(async (scope) => {
  const bench = { binary: await releaseBinary(), dir: await n8nReleases(scope) };
  console.log(`${await making(bench)}\n`);
  console.log(`${await bytes(bench)}\n`);
  await leaveServerCore();
  console.log(await rates(bench));
});
