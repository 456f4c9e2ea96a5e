// Quasar CLI calls Vite with no config file, and gives variables types of its own.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { manualSays } from "../docs/abilities.js";
import { serve, unbake } from "../support/commands.js";
import { app, node24, write } from "../support/folders.js";
import { differential, observe } from "./differential.js";
import { fixedIn } from "./small-app.js";

const QUASAR = ["node", "../node_modules/@quasar/app-vite/bin/quasar.js", "build"];

/** An app that shows `results`, whether its router has matched the page, and what a boot file got. */
const appFiles = ({ routerBase, results }) => ({
  "package.json":
    '{ "name": "shop", "productName": "Shop", "description": "A shop", "type": "module" }',
  "src/boot/first.js": "export default ({ publicPath }) => { window.booted = publicPath; };",
  "src/router/index.js": `import { createRouter, createWebHistory } from "vue-router";
    const routes = [{ path: "/deep/link", component: { render: () => "matched" } }];
    export default () => createRouter({ history: createWebHistory(${routerBase}), routes });`,
  "src/App.vue": `<template><router-view /></template>
    <script setup>
      import { useRouter } from "vue-router";
      useRouter().isReady().then(async () => setTimeout(window.finish, 0, { ${results}, booted: window.booted }));
    </script>`,
});

const page = (head) => `<!doctype html><html><head><meta charset="utf-8">${head}
  <script>window.results = new Promise((resolve) => (window.finish = resolve))</script>
  </head><body><!-- quasar:entry-point --></body></html>`;

/** For a rebuild, a base path is an edit of the config. */
const configFile = (build, base = "") => `export default () => ({
  boot: ["first"],
  pwa: { workboxMode: "InjectManifest" },
  build: { vueRouterMode: "history", publicPath: "${base}/", ${build} },
});`;

const envFile = (values) =>
  Object.entries(values)
    .map((it) => `${it.join("=")}\n`)
    .join("");

test("Quasar CLI 2, as a PWA, behaves as if rebuilt with other .env files", async (t) => {
  const built = { API_URL: "https://built.test", BETA: "false", SIZE: "10", OF_WORKER: "no" };
  const started = { API_URL: "https://qa.test", BETA: "true", SIZE: "20", LATE: "false" };
  const build = 'env: { REGION: process.env.REGION || "eu" }';
  const reads = ["API_URL", "BETA", "SIZE", "LATE", "REGION", "HOME", "SERVICE_WORKER_FILE"];
  const dir = await app(t, "quasar2", {
    ...appFiles({
      routerBase: "process.env.VUE_ROUTER_BASE",
      results: `${reads.map((it) => `${it}: process.env.${it}`)}, ofLibrary: window.ofLibrary,
        start: (await (await fetch(document.querySelector("[rel=manifest]").href)).json()).start_url`,
    }),
    "src-pwa/manifest.json": "{}",
    "src-pwa/custom-service-worker.js": "console.log(self.__WB_MANIFEST, process.env.OF_WORKER);",
    "src-pwa/register-service-worker.js": 'import "library";',
    "node_modules/library/package.json": "{}",
    "node_modules/library/index.js": "window.ofLibrary = process.env.DB_URL;",
    "index.html": page("<title><%= process.env.REGION %></title>"),
    "quasar.config.js": configFile(build),
    ".env.prod": envFile(built),
  });
  const command = [...QUASAR, "-m", "pwa"];
  const { output, manifest } = await differential(t, {
    dir,
    command,
    out: "dist/pwa",
    environments: { "other values": { ...started, REGION: "us", PUBLIC_URL: "/x/two" } },
    rebuild(base) {
      write(dir, {
        "quasar.config.js": configFile(build, base),
        ".env.prod": envFile({ ...built, ...started }),
      });
      return command;
    },
    unhashed: ["sw.js"],
    check({ results, title, text }) {
      assert.deepEqual([title, text], ["us", "matched"]);
      assert.deepEqual(results, {
        ...{ API_URL: "https://qa.test", BETA: true, SIZE: "20", LATE: false, REGION: "us" },
        ...{ HOME: "(undefined)", ofLibrary: "(undefined)", SERVICE_WORKER_FILE: "/x/two/sw.js" },
        ...{ booted: "/x/two/", start: "/x/two/" },
      });
    },
  });
  assert.doesNotMatch(output, /warning:/);
  assert.deepEqual(Object.keys(manifest.vars), [
    "API_URL",
    "BETA",
    "LATE",
    "OF_WORKER",
    "REGION",
    "SIZE",
  ]);
  assert.deepEqual(fixedIn(manifest), {
    OF_WORKER: "the service worker reads it in src-pwa/custom-service-worker.js",
  });
  assert.deepEqual(manifest.vars.BETA.default, { value: "false", file: ".env.prod" });
  assert.deepEqual(
    fs.readdirSync(dir).filter((it) => it.includes("temporary")),
    [],
  );
});

test("Quasar CLI 3 behaves as if rebuilt, and refuses the modes that are no static site", async (t) => {
  const build = 'defineEnv: { REGION: import.meta.env.REGION || "eu" }';
  const dir = await app(t, "quasar3", {
    ...appFiles({
      routerBase: "import.meta.env.QUASAR_VUE_ROUTER_BASE",
      results: `named: [${["QCLI_API", "QCLI_BETA", "QCLI_SIZE", "QCLI_LATE", "REGION", "DB_URL"].map((it) => `import.meta.env.${it}`)}],
        whole: Object.entries(import.meta.env).sort()`,
    }),
    "index.html": page(
      '<title>%QCLI_API%</title><meta name="size" content="<%= importMetaEnv.QCLI_SIZE %>">',
    ),
    "quasar.config.js": configFile(build),
    ".env": envFile({ QCLI_API: "https://built.test", QCLI_BETA: "false", QCLI_SIZE: "10" }),
  });
  const buildEnv = await node24();
  const started = {
    QCLI_API: "https://qa.test",
    QCLI_BETA: "true",
    QCLI_SIZE: "2.5",
    QCLI_LATE: "null",
    QCLI_UNREAD: "7",
  };
  const { output, site, manifest } = await differential(t, {
    dir,
    command: QUASAR,
    out: "dist/spa",
    buildEnv,
    environments: { "other values": { ...started, REGION: "us", PUBLIC_URL: "/x/two" } },
    rebuild: (base) => (write(dir, { "quasar.config.js": configFile(build, base) }), QUASAR),
    check({ results, title, text, tags }) {
      assert.deepEqual([title, text, tags], ["https://qa.test", "matched", ["2.5"]]);
      assert.deepEqual(results.named, ["https://qa.test", true, 2.5, null, "us", "(undefined)"]);
    },
  });
  assert.doesNotMatch(output, /warning:/);

  manualSays("Quasar CLI", {
    Values: true,
    "Base path": Boolean(manifest.base),
    "Needs Node": Boolean(manifest.prerendered),
  });

  const { url, heard } = await serve(t, [site]);
  const { results } = await observe(t, `${url}/deep/link`);
  assert.deepEqual(results.named, [
    "https://built.test",
    false,
    10,
    "(undefined)",
    "eu",
    "(undefined)",
  ]);
  assert.doesNotMatch(heard.output, /warning/);

  write(dir, {
    "src-bex/package.json": "{}",
    "src-bex/node_modules/x": "",
    "src-bex/pnpm-workspace.yaml": "",
  });
  const refused = await unbake(["build", "--", ...QUASAR, "-m", "bex"], {
    cwd: dir,
    env: buildEnv,
    status: 1,
  });
  assert.match(refused.stderr, /error: unbake cannot capture Quasar's `bex` mode/);
});
