// Someone who has visited before gets the new values, whatever their browser has kept.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { SourceMap } from "node:module";
import path from "node:path";
import { test } from "node:test";
import zlib from "node:zlib";
import { newPage } from "../support/chromium.js";
import { run, unbake } from "../support/commands.js";
import { app, readTree, write } from "../support/folders.js";
import { front, results, revisit, underEachHost } from "./hosts.js";

const VITE = ["npx", "vite", "build"];
const args = ["--placeholder", "BAKED_{name}"];

const pwa = (t) =>
  app(t, "vite8", {
    "package.json": '{ "name": "pwa", "type": "module" }',
    "vite.config.js": `import { VitePWA } from "vite-plugin-pwa";
      const workbox = { mode: "development", sourcemap: false, skipWaiting: true, clientsClaim: true };
      export default {
        build: { sourcemap: true },
        plugins: [VitePWA({ registerType: "autoUpdate", injectRegister: "script", workbox })],
      };`,
    "index.html": `<!doctype html><head><meta charset="utf-8"><script>window.inline = "%VITE_API%"</script>
      <script type="module" src="/main.js"></script></head>`,
    "main.js": `window.results = [import.meta.env.VITE_API, window.inline];\nconsole.log("last");`,
  });

/** Adds integrity attributes, a strict policy and compressed copies, as plugins do. */
function harden(dist) {
  const files = readTree(dist);
  const hash = (name, bytes) => `${name}-${createHash(name).update(bytes).digest("base64")}`;
  let page = String(files["index.html"]);
  const inline = hash("sha256", /<script>(.*?)<\/script>/.exec(page)[1]);
  const policy = `<meta http-equiv="Content-Security-Policy" content="script-src 'self' '${inline}'">`;
  page = page.replace("<script", `${policy}<script`);
  page = page.replace(/src="\/(assets.*?)"/, (src, name) => {
    write(dist, { [`${name}.br`]: zlib.brotliCompressSync(files[name]) });
    return `${src} integrity="${hash("sha384", files[name])}"`;
  });
  write(dist, { "index.html": page });
}

/** Starts with `/one` and then a longer value, at one address, for the same two visitors. */
const restarts = (t, dist, { check, update } = {}) =>
  underEachHost(t, dist, async (t, launch) => {
    const ingress = await front(t);
    const [plain, installed] = [await newPage(t, { serviceWorkers: "block" }), await newPage(t)];
    let old;
    for (const VITE_API of ["/one", "/two", `/${"long".repeat(20)}`]) {
      const server = await launch({ args, env: { VITE_API } });
      ingress.target = server.url;
      assert.deepEqual(await results(plain, ingress.url), [VITE_API, VITE_API]);
      assert.deepEqual(plain.errors, []);
      await revisit(installed, ingress.url, { old, expected: [VITE_API, VITE_API], update });
      old = [VITE_API, VITE_API];
      await installed.waitForFunction(() => navigator.serviceWorker.controller);
      await check?.(server.url);
      await server.stop();
      assert.deepEqual(await results(installed, ingress.url), [VITE_API, VITE_API]);
    }
  });

test("a captured PWA", async (t) => {
  const dir = await pwa(t);
  await unbake(["build", "--no-compress", "--", ...VITE], { cwd: dir });
  await restarts(t, path.join(dir, "dist"));
});

/**
 * With `skipWaiting`, a worker may take over between a page and its script. The old page's integrity
 * attribute then refuses the new script, as a rebuild would lack the old one. So this visitor waits.
 */
async function updateAndTakeOver() {
  const { installing, waiting, active } = await (await navigator.serviceWorker.ready).update();
  const worker = installing ?? waiting ?? active;
  while (!["activated", "redundant"].includes(worker.state)) {
    await new Promise((resolve) => (worker.onstatechange = resolve));
  }
}

test("an adopted PWA with integrity, a strict policy and a source map", async (t) => {
  const dir = await pwa(t);
  const dist = path.join(dir, "dist");
  await run(VITE, { cwd: dir, env: { VITE_API: "BAKED_VITE_API" } });
  harden(dist);
  const bundle = fs.readdirSync(path.join(dist, "assets")).find((name) => name.endsWith(".js"));
  const check = async (url) => {
    const response = await fetch(`${url}/assets/${bundle}`);
    assert.equal(response.headers.get("cache-control"), "no-cache");
    const lines = (await response.text()).split("console.log")[0].split("\n");
    const map = new SourceMap(await (await fetch(`${url}/assets/${bundle}.map`)).json());
    const [line, column] = [lines.length - 1, lines.at(-1).length];
    const found = map.findEntry(line, column);
    const { generatedColumn, originalLine, originalColumn } = found;
    assert.deepEqual([generatedColumn, originalLine, originalColumn], [column, 1, 0]);
  };
  await restarts(t, dist, { check, update: updateAndTakeOver });
});
