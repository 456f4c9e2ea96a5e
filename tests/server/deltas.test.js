// Deltas in Chromium: on a real app, and behind a shared cache.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve } from "../support/commands.js";
import { balancer, filesOfPage, n8nReleases, openN8n, precompress } from "../support/deploys.js";
import { folder } from "../support/folders.js";
import { until } from "../support/waiting.js";
import { sharedCache } from "./peers.js";

async function serveWithDeltas(t, args, options) {
  const server = await serve(t, args, options);
  await until("the deltas are made", () => server.heard.stderr.includes("Made deltas"));
  return server;
}

test("a returning visit to n8n's editor takes a tenth of brotli's bytes", async (t) => {
  const cwd = await n8nReleases(t);
  await precompress(`${cwd}/two`, filesOfPage(`${cwd}/two`), 9);
  const [front, page] = [await balancer(t), await newPage(t)];
  front.deploy((await serve(t, ["one"], { cwd })).url);
  await openN8n(page, front.url);

  front.deploy((await serveWithDeltas(t, ["two", "--previous", "one"], { cwd })).url);
  await openN8n(page, front.url);
  const sum = (numbers) => numbers.reduce((all, number) => all + number, 0);
  const sent = sum(front.answers.map((answer) => answer.bytes));
  // For brotli, only the renamed files that the page names count. The true figure is a little higher.
  const renamed = front.answers
    .map((answer) => answer.path)
    .filter((name) => fs.existsSync(`${cwd}/two${name}.br`) && !fs.existsSync(`${cwd}/one${name}`));
  const brotli = sum(renamed.map((name) => fs.statSync(`${cwd}/two${name}.br`).size));
  t.diagnostic(`${sent} bytes in ${front.answers.length} answers; brotli needs ${brotli}`);
  assert.ok(renamed.length > 200 && sent * 10 <= brotli, `${sent} against ${brotli}`);
});

test("a caching nginx hands a delta only to those who have its dictionary", async (t) => {
  const filler = createHash("shake128", { outputLength: 20_000 }).update("").digest("hex");
  const script = (release) => `document.title = "${release}"; // ${filler}`;
  const names = { one: "BXk3f9aZ", two: "D8b4DHJx", three: "B_x-9aQz" };
  const files = Object.entries(names).flatMap(([release, hash]) => [
    [`${release}/index.html`, `<script type="module" src="./assets/[a] b-${hash}.js"></script>`],
    [`${release}/assets/[a] b-${hash}.js`, script(release)],
    [`${release}/assets/other-${hash}.css`, filler.slice(0, release === "three" ? 1000 : 0)],
  ]);
  const cwd = folder(t, Object.fromEntries(files));
  const origin = await balancer(t);
  const url = `${await sharedCache(t, origin.url)}/ui/`;
  const deploy = async (start, ...args) =>
    origin.deploy((await start(t, [...args, "--base-path", "/ui"], { cwd })).url);

  /** The title that the script has set, and how that script came. */
  async function visit(page) {
    await page.goto("about:blank");
    const answer = page.waitForResponse(/\.js$/);
    await page.goto(url, { waitUntil: "networkidle" });
    const headers = await (await answer).allHeaders();
    assert.deepEqual(page.errors, []);
    return [await page.title(), headers["content-encoding"] === "dcz", headers["x-cache"]];
  }
  const pages = [];
  for (let count = 0; count < 4; count++) pages.push(await newPage(t));
  const [ofOne, alsoOfOne, ofTwo, stranger] = pages;
  await deploy(serve, "one");
  await visit(ofOne);
  await visit(alsoOfOne);
  await deploy(serve, "two");
  await visit(ofTwo);

  await deploy(serveWithDeltas, "three", "--previous", "two", "--previous", "one");
  assert.deepEqual(await visit(ofOne), ["three", true, "MISS"]);
  assert.deepEqual(await visit(stranger), ["three", false, "MISS"]);
  assert.deepEqual(await visit(ofTwo), ["three", true, "MISS"]);
  assert.deepEqual(await visit(alsoOfOne), ["three", true, "HIT"]);

  // These differ from a browser that got a delta in nothing but the dictionary.
  async function get(name, dictionary) {
    const headers = { "accept-encoding": "gzip, deflate, br, zstd, dcb, dcz" };
    if (dictionary) {
      const hash = createHash("sha256").update(dictionary).digest("base64");
      headers["available-dictionary"] = `:${hash}:`;
    }
    const [answer] = await once(http.get(`${url}assets/${name}`, { headers }), "response");
    await buffer(answer);
    assert.equal(answer.statusCode, 200);
    return [answer.headers["content-encoding"] === "dcz", answer.headers["x-cache"]];
  }
  const latest = `[a]%20b-${names.three}.js`;
  assert.deepEqual(await get(latest, script("one")), [true, "HIT"]);
  assert.deepEqual(await get(latest, "another"), [false, "MISS"]);
  assert.deepEqual(await get(latest), [false, "MISS"]);
  // A file with no delta is stored once, whatever dictionary is named.
  assert.deepEqual(await get(`other-${names.three}.css`, "a"), [false, "MISS"]);
  assert.deepEqual(await get(`other-${names.three}.css`, "b"), [false, "HIT"]);
});
