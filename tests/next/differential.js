// The promise, for one version of Next.js: a captured build behaves like a plain rebuild.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { manualSays } from "../docs/abilities.js";
import { newPage } from "../support/chromium.js";
import { run } from "../support/commands.js";
import { app as project, readTree } from "../support/folders.js";
import { FETCHES, VISITS, app } from "./app.js";
import { backend, capture, deploy, next, observe, startServer, underRun } from "./support.js";

const AWKWARD = "a\"b'c`d\\e </script><!-- & é 日本 \u2028 🙂\nsecond line";

/**
 * Rebuilds once with the version's own bundler, and compares a capture by each of `bundlers`.
 * @param bundlers The flags of `next build`, by the bundler's name. The first is the default.
 */
export async function compareWithRebuild(t, name, { bundlers, ...options }, more) {
  const files = app(options);
  const built = {
    UPSTREAM: await backend(t, "built"),
    PLUGIN_TOKEN: "canary-token",
    DB_URL: "canary",
  };
  const env = {
    NEXT_PUBLIC_TEXT: AWKWARD,
    NEXT_PUBLIC_FLAG: "on",
    NEXT_PUBLIC_LATE: "set only at start",
    NEXT_PUBLIC_EMPTY: "",
    NEXT_PUBLIC_COUNT: "41",
    NEXT_PUBLIC_SLUGS: "one,three",
    NEXT_PUBLIC_SITE: "https://qa.test",
    NEXT_PUBLIC_SERVER_SIDE: "canary-server",
    NEXT_PUBLIC_SHAKEN: "canary-shaken",
    NEXT_PUBLIC_UNUSED: "canary-unused",
    API_SCHEME: "https",
    REGION: "north",
    UPSTREAM: await backend(t, "qa"),
    DB_URL: "canary-database",
  };
  // One folder for all builds, so that each meets whatever the last one has left.
  const dir = await project(t, name, files);
  let expected;

  for (const [bundler, flags] of Object.entries(bundlers)) {
    await t.test(bundler, async (t) => {
      const build = await next(name, "build", ...flags);
      const { output } = await capture(build, { cwd: dir, env: built });
      const { root, app, command } = deploy(t, dir);
      const before = readTree(path.join(app, ".next/server"));
      const start = (t, values) => startServer(t, underRun(command), { cwd: root, env: values });
      const context = { dir, root, app, command, env, built, output, start };

      const server = await start(t, env);
      const seen = await observe(t, server.url, VISITS, FETCHES);
      await t.test("serves static pages from the cache", () => cachesPages(server.url));
      await t.test("gives the browser only what it reads", (t) =>
        keepsSecrets(t, server.url, context),
      );
      await server.stop();
      await t.test("follows other values after a restart", (t) => restarts(t, context, seen));
      assert.deepEqual(readTree(path.join(app, ".next/server")), before);

      if (!expected) {
        await more(t, { ...context, seen });
        await run(build, { cwd: dir, env });
        const plain = deploy(t, dir);
        assert.doesNotMatch(
          Object.values(readTree(path.join(plain.app, ".next/static"))).join(),
          /unbake/,
        );
        const oracle = await startServer(t, plain.command, { cwd: plain.root, env });
        expected = await observe(t, oracle.url, VISITS, FETCHES);
        await oracle.stop();
        assert.match(expected["/"].sent.content[0], /"branch":"taken".*beta/s);
        assert.deepEqual([expected["/"].errors, expected["/"].wasClientSide], [[], true]);
        assert.equal(expected["/backend/x?y=1"].body, "qa /x?y=1");
      }
      await t.test("equals a rebuild", () => {
        assert.deepEqual(seen, expected);
        manualSays("Next.js", { Values: true, "Prerendered pages": true });
      });
    });
  }
}

const text = async (url, headers) => (await fetch(url, { headers })).text();

async function cachesPages(url) {
  for (const route of ["/", "/posts/three", "/old/props", "/robots.txt"]) {
    assert.equal((await fetch(url + route)).headers.get("x-nextjs-cache"), "HIT", route);
  }
  // The build had no page /posts/three.
  manualSays("Next.js", { "New pages": true });
  const [first, second] = await Promise.all([text(`${url}/stamp`), text(`${url}/stamp`)]);
  assert.equal(first, second);
  assert.equal(await text(`${url}/stamp`), first);
}

async function keepsSecrets(t, url, { app }) {
  const page = await newPage(t);
  await page.goto(url);
  await page.waitForSelector("[data-ready]");
  // Only the server reads SITE, but it is public and declared.
  const names = "COMPUTED API COUNT EMPTY FLAG LATE SITE TEXT PASSED_ON".split(" ");
  const state = await page.evaluate(() => [
    Object.keys(window.__ENV),
    Object.isFrozen(window.__ENV),
  ]);
  assert.deepEqual([state[0].map((it) => it.replace("NEXT_PUBLIC_", "")), state[1]], [names, true]);
  assert.equal(await page.evaluate(() => window.ask()), AWKWARD, "in a worker");
  assert.equal(await page.evaluate(() => ((window.__ENV = {}), window.readAgain())), AWKWARD);

  for (const route of ["/", "/old/plain", "/nonce", "/_next/unbake-env.js"]) {
    assert.doesNotMatch(await text(url + route), /canary/, route);
  }
  for (const route of ["/", "/nonce", "/edge", "/old/plain", "/old/server", "/old/edge", "/no"]) {
    const response = await fetch(url + route, { headers: { "Accept-Encoding": "identity" } });
    const html = await response.text();
    assert.equal(html.match(/<script type="application\/json" id="__unbake/g)?.length, 1, route);
    assert.match(html, /<\/html>$/, route);
  }
  for (const route of ["/.unbake/manifest.json", "/_next/.unbake/manifest.json"]) {
    assert.equal((await fetch(url + route)).status, 404);
  }
  assert.doesNotMatch(
    Object.values(readTree(path.join(app, ".next/static"))).join(),
    /canary-(built|server|shaken|unused|database|token)|from the build/,
  );
  const ours = Object.values(readTree(path.join(app, ".next/.unbake"))).join();
  assert.doesNotMatch(ours, /canary-token|"canary"/);
}

async function restarts(t, { app, env, start }, seen) {
  const tags = {};
  const etags = async (url, known = {}) => {
    const statuses = [];
    for (const route of ["/", "/old/plain", "/old/props"]) {
      // Without a Cache-Control of its own, fetch would add `no-cache` to a conditional request.
      const headers = { "If-None-Match": known[route] ?? '""', "Cache-Control": "max-age=0" };
      const response = await fetch(url + route, { headers });
      statuses.push(response.status);
      tags[route] = response.headers.get("etag");
    }
    return statuses;
  };
  const again = await start(t, env);
  assert.equal((await fetch(again.url)).headers.get("x-nextjs-cache"), "HIT");
  await etags(again.url);
  const first = { ...tags };
  assert.deepEqual(await etags(again.url, first), [304, 304, 304]);
  assert.deepEqual(tags, first);
  await again.stop();

  // Next.js would expand this `$`, because .env.production names the variable too.
  const other = await start(t, {
    NEXT_PUBLIC_TEXT: "costs $five",
    NEXT_PUBLIC_SITE: "https://b.test",
  });
  assert.deepEqual(await etags(other.url, first), [200, 200, 200]);
  const now = await observe(
    t,
    other.url,
    [["/", "#post"], ["/old/plain"], ["/old/beta"]],
    ["/backend/x"],
  );
  for (const content of [
    now["/"].sent.content,
    now["/"].followed,
    now["/old/plain"].hydrated.content,
  ]) {
    assert.match(content[0], /"text":"costs \$five","branch":"not taken","fallback":"fallback"/);
  }
  assert.deepEqual([now["/"].errors, now["/old/plain"].errors], [[], []]);
  assert.deepEqual([seen["/old/beta"].status, now["/old/beta"].status], [200, 404]);
  assert.equal(now["/backend/x"].body, "built /x");
  assert.equal(fs.readdirSync(path.join(app, ".next/cache/unbake")).length, 2);
}
