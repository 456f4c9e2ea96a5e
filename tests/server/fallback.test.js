// The fallback page, for the requests that Chromium really makes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { results } from "../filling/hosts.js";
import { newPage } from "../support/chromium.js";
import { serve, unbake } from "../support/commands.js";
import { app, folder } from "../support/folders.js";
import { ingress } from "./peers.js";

async function install() {
  const { installing } = await navigator.serviceWorker.register("/sw.js");
  await new Promise((resolve) => (installing.onstatechange = resolve));
  return (await caches.match("/offline"))?.text();
}

test("a service worker can cache a route", async (t) => {
  const files = {
    "dist/index.html": "app",
    "dist/sw.js": `oninstall = (event) =>
      event.waitUntil(caches.open("v1").then((cache) => cache.addAll(["/offline"])))`,
  };
  const quiet = { "dist/_headers": "/*\n  Referrer-Policy: no-referrer" };
  for (const [more, args, missingData] of [
    [{}, [], 404],
    [{}, ["--lenient-fallback"], 404],
    [quiet, ["--lenient-fallback"], 200],
    [{ ...quiet, "dist/_redirects": "/* /index.html 200" }, [], 200],
  ]) {
    const { url } = await serve(t, args, { cwd: folder(t, { ...files, ...more }) });
    const page = await newPage(t);
    await page.goto(url);
    assert.equal(await page.evaluate(install), "app");
    assert.equal(await page.evaluate(async () => (await fetch("/api/users")).status), missingData);
  }
});

test("a build with relative URLs opens on a deep link, and still in any folder", async (t) => {
  const cwd = await app(t, "vite8", {
    "package.json": "{}",
    "index.html": '<script type="module" src="/main.js"></script>',
    "main.js": 'import("./lazy.js")',
    "lazy.js": "window.results = import.meta.env.VITE_NAME",
  });
  await unbake(["build", "--", "npx", "vite", "build", "--base", "./"], { cwd });
  const { url } = await serve(t, [], { cwd, env: { VITE_NAME: "QA" } });
  const page = await newPage(t);
  for (const address of [`${url}/a/b`, `${url}/a/`, `${await ingress(t, url)}/apps/one/`]) {
    assert.equal(await results(page, address), "QA");
  }
  assert.deepEqual(page.errors, []);
});
