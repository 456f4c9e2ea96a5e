// One build, entered by a deep link under several bases.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { run, unbake } from "../support/commands.js";
import { app, folder, readTree } from "../support/folders.js";
import { front, hosts, results, underEachHost } from "./hosts.js";

/** Too large for a bundler to inline. */
const padded = (text) => `${text}<!--${"padding ".repeat(2000)}-->`;
const svg = (width) =>
  padded(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"/>`);

/** An app that loads one file of each kind, and gives the base that its router would get. */
const sources = (base, more = "") => ({
  "public/site.webmanifest": '{ "name": "app", "start_url": "." }',
  "src/image.svg": svg(1),
  "src/backdrop.svg": svg(2),
  "src/face.woff2": padded("not a font, but requested as one"),
  "src/main.css": "@font-face { font-family: face; src: url(./face.woff2) }",
  "src/lazy.css": "body { background: url(./backdrop.svg) }",
  "src/lazy.js": `import "./lazy.css"; window.lazy = true;`,
  "src/worker.js": `postMessage(${base});`,
  "src/index.js": `
    import image from "./image.svg";
    import "./main.css";
    ${more}
    const decode = (src) => Object.assign(new Image(), { src }).decode();
    window.results = import("./lazy.js").then(async () => {
      await decode(image);
      await decode(getComputedStyle(document.body).backgroundImage.slice(5, -2));
      await document.fonts.load("1px face").catch(() => {});
      await (await fetch(document.querySelector("link[rel=manifest]").href)).json();
      // Browsers start no worker from another host, however the app was built.
      if (${base}.startsWith("http")) return [${base}, ${base}];
      const worker = new Worker(new URL("./worker.js", import.meta.url));
      return [${base}, await new Promise((resolve) => (worker.onmessage = (it) => resolve(it.data)))];
    });`,
});

const page = (manifest, rest = "") =>
  `<!doctype html><html><head><meta charset="utf-8"><link rel="manifest" href="${manifest}"></head><body>${rest}</body></html>`;

const viteApp = (t) =>
  app(t, "vite8", {
    ...sources("import.meta.env.BASE_URL"),
    "package.json": '{ "name": "app", "type": "module" }',
    "index.html": page("/site.webmanifest", `<script type="module" src="/src/index.js"></script>`),
  });

const craApp = (t, more, files) =>
  app(t, "cra", {
    ...sources("process.env.PUBLIC_URL", more),
    "package.json": '{ "name": "app", "browserslist": ["last 1 chrome version"] }',
    ".env": "DISABLE_ESLINT_PLUGIN=true\nGENERATE_SOURCEMAP=false",
    "public/index.html": page("%PUBLIC_URL%/site.webmanifest"),
    ...files,
  });

/** Enters by a deep link, and expects every kind of file to have come through `via`. */
async function visit(t, url, via, spelled) {
  const visitor = await newPage(t);
  assert.deepEqual(await results(visitor, `${url}/teams/7/edit`), [spelled, spelled]);
  assert.deepEqual(visitor.errors, []);
  for (const kind of [/\.js$/, /\.css$/, /image/, /backdrop/, /face/, /webmanifest/]) {
    assert.ok(
      via.served.some((it) => kind.test(it)),
      `${kind} is not among ${via.served}`,
    );
  }
  await visitor.context().close();
}

async function runsAnywhere(t, dir, command, out, slash) {
  await unbake(["build", "--no-compress", "--", ...command], { cwd: dir });
  const built = path.join(dir, out);
  const stored = readTree(built);
  const { hashed } = JSON.parse(stored[".unbake/manifest.json"]);

  for (const [prefix, strips] of [
    ["", false],
    ["/ui", false],
    ["/ui", true],
    ["/x/two", true],
  ]) {
    await t.test(`at ${prefix}/${strips ? ", stripped by a proxy" : ""}`, async (t) => {
      const server = await hosts.serve(t, built, { args: ["--base-path", prefix] });
      const ingress = await front(t, { prefix, strips, target: server.url });
      await visit(t, ingress.url + prefix, ingress, prefix + slash);
    });
  }
  await t.test("from a CDN", async (t) => {
    const cdn = await front(t, { prefix: "/app" });
    const PUBLIC_URL = `${cdn.url}/app`;
    cdn.target = (await hosts.serve(t, built, { env: { PUBLIC_URL } })).url;
    await visit(t, cdn.target, cdn, PUBLIC_URL + slash);
  });
  await t.test("under nginx, with the same hashed files", async (t) => {
    const copy = folder(t, stored);
    const server = await hosts.apply(t, copy, { env: { PUBLIC_URL: "/x/two" } });
    const ingress = await front(t, { prefix: "/x/two", target: server.url });
    await visit(t, `${ingress.url}/x/two`, ingress, `/x/two${slash}`);
    const applied = readTree(copy);
    assert.ok(hashed.filter((name) => name.endsWith(".js")).length >= 2, String(hashed));
    for (const name of hashed) assert.ok(applied[name].equals(stored[name]), name);
  });
}

test("a captured Vite build", async (t) => {
  await runsAnywhere(t, await viteApp(t), ["npx", "vite", "build"], "dist", "/");
});

test("a captured Create React App build", async (t) => {
  await runsAnywhere(t, await craApp(t), ["npx", "react-scripts", "build"], "build", "");
});

test("a captured Vue CLI build", async (t) => {
  const dir = await app(t, "webpack", {
    ...sources("process.env.BASE_URL"),
    "package.json": '{ "name": "app", "browserslist": ["last 1 chrome version"] }',
    "src/main.js": `import "./index.js";`,
    "public/index.html": page("<%= BASE_URL %>site.webmanifest"),
  });
  await runsAnywhere(t, dir, ["npx", "vue-cli-service", "build"], "dist", "/");
});

test("builds with relative URLs, adopted and captured", async (t) => {
  const dir = await viteApp(t);
  const command = ["npx", "vite", "build", "--base", "./"];
  for (const [build, spelled] of [
    [() => run(command, { cwd: dir }), "./"],
    [() => unbake(["build", "--no-compress", "--", ...command], { cwd: dir }), "/x/two/"],
  ]) {
    await build();
    await underEachHost(t, path.join(dir, "dist"), async (t, launch) => {
      const server = await launch({ env: { PUBLIC_URL: "/x/two" } });
      const ingress = await front(t, { prefix: "/x/two", target: server.url });
      await visit(t, `${ingress.url}/x/two`, ingress, spelled);
    });
  }
});

test("a build made with PUBLIC_URL=__PUBLIC_URL_PLACEHOLDER__", async (t) => {
  const register = `navigator.serviceWorker.register(process.env.PUBLIC_URL + "/service-worker.js");`;
  const dir = await craApp(t, register, {
    "src/service-worker.js": `
      import { clientsClaim } from "workbox-core";
      import { createHandlerBoundToURL, precacheAndRoute } from "workbox-precaching";
      import { NavigationRoute, registerRoute } from "workbox-routing";
      self.skipWaiting();
      clientsClaim();
      precacheAndRoute(self.__WB_MANIFEST);
      registerRoute(new NavigationRoute(createHandlerBoundToURL(process.env.PUBLIC_URL + "/index.html")));`,
  });
  const env = { PUBLIC_URL: "__PUBLIC_URL_PLACEHOLDER__" };
  await run(["npx", "react-scripts", "build"], { cwd: dir, env });

  await underEachHost(t, path.join(dir, "build"), async (t, launch) => {
    for (const prefix of ["", "/x/two"]) {
      const server = await launch({ env: { PUBLIC_URL: prefix } });
      const ingress = await front(t, { prefix, target: server.url });
      const url = ingress.url + prefix;
      await visit(t, url, ingress, prefix);
      const { files } = await (await fetch(`${url}/asset-manifest.json`)).json();
      assert.equal(files["index.html"], `${prefix}/index.html`);

      // The worker takes over only once it has fetched everything on its list.
      const installed = await newPage(t);
      assert.deepEqual(await results(installed, `${url}/`), [prefix, prefix]);
      await installed.waitForFunction(() => navigator.serviceWorker.controller);
      assert.ok((await installed.goto(`${url}/teams/7`)).fromServiceWorker());
      await server.stop();
    }
  });
});
