// Apps in Chromium, behind an nginx that strips a prefix, under a policy that allows only a nonce.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { results } from "../filling/hosts.js";
import { newPage } from "../support/chromium.js";
import { repository, run, serve, unbake } from "../support/commands.js";
import { app, readTree, write } from "../support/folders.js";
import { backends, ingress } from "./peers.js";

const CONFIG = `
  [server]
  base_path_header = "X-Forwarded-Prefix"
  trusted_proxy = ["127.0.0.1"]
  csp_nonce = "CSP_NONCE"
  drain_timeout = 0

  [[headers]]
  path = "/**"
  set.Content-Security-Policy = """
    script-src 'nonce-CSP_NONCE' 'strict-dynamic'; style-src 'nonce-CSP_NONCE'; worker-src 'self'"""
`;

const VITE = {
  "package.json": '{ "type": "module" }',
  "vite.config.js": 'export default { html: { cspNonce: "CSP_NONCE" } }',
  "index.html":
    '<script>window.inline = "ran"</script><script type="module" src="/main.js"></script>',
  "public/50x.html": "<title>Back soon</title>",
  "lazy.css": "body { color: rgb(1, 2, 3) }",
  "lazy.js": 'import "./lazy.css"; export const name = import.meta.env.VITE_NAME;',
  "worker.js": "postMessage([import.meta.env.VITE_NAME, import.meta.env.BASE_URL])",
  "main.js": `
    const base = import.meta.env.BASE_URL;
    const worker = new Worker(new URL("./worker.js", import.meta.url));
    const message = new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
    const read = async (path) => (await fetch(base + path)).text();
    import("./lazy.js").then(async ({ name }) => {
      window.results = {
        base, name, inline,
        color: getComputedStyle(document.body).color,
        worker: await message,
        upload: await read("uploads/a.txt"),
        session: await read("api/auth/login"),
      };
    });`,
};

test("a Vite app, with its API and its uploads", async (t) => {
  const cwd = await app(t, "vite8", VITE);
  await unbake(["build", "--", "npx", "vite", "build"], { cwd });
  const backend = await backends.Express(t);
  write(cwd, {
    "uploads/.keep": "",
    "unbake.toml": `${CONFIG}
      [[headers]]
      path = "/uploads/**"
      set.Access-Control-Allow-Origin = "*"

      [[proxy]]
      path = "/api"
      target = "${backend.url}"
      rewrite = { "^/api" = "" }
      max_body = "1MiB"
      error_page = "50x.html"`,
  });
  const server = await serve(t, ["--mount", "/uploads=uploads"], { cwd, env: { VITE_NAME: "QA" } });
  const front = await ingress(t, server.url);
  write(cwd, { "uploads/a.txt": "added later" });
  const page = await newPage(t);

  await t.test("each prefix is the base, on each visit with another nonce", async () => {
    const [nonces, scripts] = [new Set(), new Map()];
    page.on("response", (response) => {
      const [, name] = response.url().split("/assets/");
      if (name) scripts.set(name, [...(scripts.get(name) ?? []), response.headers().etag]);
    });
    for (const base of ["/apps/one/", "/apps/two/", "/apps/one/"]) {
      assert.deepEqual(await results(page, `${front}${base}teams/7`), {
        base,
        name: "QA",
        inline: "ran",
        color: "rgb(1, 2, 3)",
        worker: ["QA", base],
        upload: "added later",
        session: '"session=s"',
      });
      nonces.add(await page.evaluate(() => document.querySelector("script[nonce]").nonce));
    }
    assert.deepEqual([nonces.size, page.errors], [3, []]);
    assert.ok(scripts.size >= 3);
    for (const tags of scripts.values()) {
      assert.equal(new Set(tags.map((tag) => tag.replace(/-\w+"/, '"'))).size, 1);
    }
    const headers = { "X-Forwarded-Prefix": "/x" };
    const values = await fetch(`${server.url}/unbake-env.js`, { headers });
    assert.match(values.headers.get("vary"), /x-forwarded-prefix/);
  });

  await t.test("a script without the nonce does not run", async () => {
    await page.evaluate(() => document.write('<script nonce="CSP_NONCE">window.leak = 1</script>'));
    assert.equal(await page.evaluate(() => window.leak), undefined);
  });

  await t.test("another origin passes the preflight only where it is allowed", async () => {
    await page.goto(`${server.url}/healthz`);
    const read = (url) =>
      fetch(url, { headers: { "X-Asks": "1" } }).then(
        (response) => response.text(),
        () => "blocked",
      );
    assert.equal(await page.evaluate(read, `${front}/apps/one/uploads/a.txt`), "added later");
    assert.equal(await page.evaluate(read, `${front}/apps/one/50x.html`), "blocked");
  });

  await t.test("a large body is refused, and a dead backend has a page", async () => {
    const post = async (size) =>
      (await fetch("/api/echo", { method: "POST", body: new Blob([new Uint8Array(size)]) })).status;
    assert.deepEqual([await page.evaluate(post, 1e3), await page.evaluate(post, 20e6)], [200, 413]);
    await backend.stop();
    const response = await page.goto(`${front}/apps/one/api/items`);
    assert.deepEqual([response.status(), await page.title()], [502, "Back soon"]);
  });
});

test("an Angular app with ngCspNonce, built without unbake", async (t) => {
  const example = readTree(path.join(repository, "examples/angular"));
  const cwd = await app(t, "angular", {
    "angular.json": example["angular.json"],
    "package.json": example["package.json"],
    "tsconfig.json": example["tsconfig.json"],
    "unbake.toml": CONFIG,
    "src/index.html": `<!doctype html><html><head><base href="/"></head>
      <body><app-shop ngCspNonce="CSP_NONCE"></app-shop></body></html>`,
    "src/main.ts": `
      import { Component, provideZonelessChangeDetection } from "@angular/core";
      import { bootstrapApplication } from "@angular/platform-browser";
      import { provideRouter, Router } from "@angular/router";

      @Component({ selector: "app-shop", template: "<p></p>", styles: "p { color: rgb(1, 2, 3) }" })
      class Shop {}

      const routes = provideRouter([{ path: "teams/:id", children: [] }]);
      bootstrapApplication(Shop, { providers: [provideZonelessChangeDetection(), routes] }).then(
        async (app) => {
          await app.whenStable();
          const { color } = getComputedStyle(document.querySelector("p")!);
          Object.assign(window, { results: [color, app.injector.get(Router).url] });
        },
      );`,
  });
  await run(["npx", "ng", "build"], { cwd });
  const server = await serve(t, ["dist/shop/browser"], { cwd });
  const [front, page] = [await ingress(t, server.url), await newPage(t)];
  for (const name of ["one", "two"]) {
    const seen = await results(page, `${front}/apps/${name}/teams/7`);
    assert.deepEqual(seen, ["rgb(1, 2, 3)", "/teams/7"]);
  }
  assert.deepEqual(page.errors, []);
  assert.doesNotMatch(server.heard.stderr, /warning/);
});
