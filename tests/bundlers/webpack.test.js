import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { app, readTree, toolchain } from "../support/folders.js";
import { differential } from "./differential.js";
import * as sources from "./sources.js";

const ENV = "process.env";

/** The app's code, which puts its findings into `window.results`. */
const code = (p, { reads = sources.reads(ENV, p), base, more = "" }) => ({
  "src/picture.svg": sources.picture(7),
  "src/reads.js": reads,
  "src/probes.js": sources.probes,
  "src/main.css": ".main { background: url(./picture.svg) }",
  "src/lazy.css": ".lazy { background: url(./picture.svg) }",
  "src/lazy.js": `import "./lazy.css"; export default ${ENV}.${p}FLAG === "on";`,
  "src/worker.js": sources.worker(ENV, p),
  "src/shared.js": sources.worker(ENV, p, "// shared\nvalue.push(1);"),
  ...sources.dependency(`exports.fromDependency = ${ENV}.${p}FLAG === "on";`),
  "src/probe-app.js": `
    import { fromDependency } from "reader";
    import { reads } from "./reads.js";
    import { ask, askService, asset, background } from "./probes.js";
    import picture from "./picture.svg";
    import "./main.css";
    if (${ENV}.NODE_ENV !== "production") console.log("DEAD CODE");
    window.results = (async () => {
      const page = {
        reads, fromDependency, base: ${base}, classic: window.classic,
        lazy: (await import("./lazy.js")).default,
        assets: await Promise.all([asset(picture), background("main"), background("lazy")]),
      };
      await window.startingWorkers();
      const workers = await Promise.all([
        new Worker(new URL("./worker.js", import.meta.url), { type: "module" }),
        new SharedWorker(new URL("./shared.js", import.meta.url)),
      ].map(ask));
      ${more}
      return { ...page, workers };
    })();`,
});

const check = (p, count) => (seen, env) => {
  sources.checkReads(seen.results.reads, env, p);
  const texts = seen.results.workers.map(([text]) => text);
  assert.deepEqual(texts, Array(count).fill(env[`${p}TEXT`] ?? "(undefined)"));
};

function assertNoDeadCode({ site }) {
  for (const [name, bytes] of Object.entries(readTree(site))) {
    if (name.endsWith(".js")) assert.ok(!bytes.includes("DEAD CODE"), name);
  }
}

test("cra-template, with reads added, behaves as if rebuilt", async (t) => {
  const p = "REACT_APP_";
  const template = readTree(
    path.join(await toolchain("cra"), "node_modules/cra-template/template"),
  );
  const dir = await app(t, "cra", {
    ...template,
    ...code(p, {
      base: `${ENV}.PUBLIC_URL`,
      more: `workers.push(await askService(navigator.serviceWorker.register(${ENV}.PUBLIC_URL + "/service-worker.js")));`,
    }),
    "package.json": JSON.stringify({
      name: "cra",
      scripts: { build: "react-scripts build" },
      browserslist: [">0.2%", "not dead", "not op_mini all"],
      proxy: "http://127.0.0.1:9",
    }),
    ".env": `${sources.dotenv(p)}${p}COLOR=#fff\nDISABLE_ESLINT_PLUGIN=true\n`,
    "src/service-worker.js": sources.worker(
      ENV,
      p,
      `value.push(self.__WB_MANIFEST.some((it) => it.url === ${ENV}.PUBLIC_URL + "/index.html"));`,
    ),
    "src/index.js": `import "./probe-app.js";\n${template["src/index.js"]}`,
    "src/App.js": String(template["src/App.js"]).replace(
      "Learn React",
      `{${ENV}.${p}FLAG === "on" ? <b>{${ENV}.${p}TEXT}</b> : ${ENV}.${p}COLOR}`,
    ),
    "public/index.html": String(template["public/index.html"]).replace(
      "<title>React App</title>",
      `<title>%${p}TITLE% (%NODE_ENV%)</title><meta name="flag" content="%${p}FLAG%">
       <script>window.classic = ["%${p}FLAG%" === "on", '%${p}URL%', "%PUBLIC_URL%"]</script>`,
    ),
  });
  const captured = await differential(t, {
    dir,
    command: ["npm", "run", "build"],
    out: "build",
    environments: sources.environments(p),
    unhashed: ["service-worker.js"],
    check: check(p, 3),
  });
  assertNoDeadCode(captured);
  assert.equal(captured.manifest.framework, "create-react-app");
  assert.deepEqual(captured.manifest.vars[`${p}COLOR`].files, ["src/App.js"]);
  const proxy = fs.readFileSync(path.join(captured.site, ".unbake/proxy.json"), "utf8");
  assert.equal(proxy, '"http://127.0.0.1:9"');
});

test("Vue CLI, with two pages, behaves as if rebuilt", async (t) => {
  const p = "VUE_APP_";
  const dir = await app(t, "webpack", {
    ...code(p, { base: `${ENV}.BASE_URL` }),
    "package.json": JSON.stringify({
      name: "vue-cli",
      scripts: { build: "vue-cli-service build" },
      dependencies: { vue: "3" },
      browserslist: ["last 1 chrome version"],
    }),
    "vue.config.js": `module.exports = {
      publicPath: (process.env.PUBLIC_URL ?? "") + "/",
      pages: { index: "src/main.js", admin: "src/admin.js" },
    };`,
    ".env": sources.dotenv(p),
    "public/icon.svg": sources.picture(3),
    "public/index.html": `<!doctype html><meta charset="utf-8"><title><%= ${p}TITLE %> (<%= NODE_ENV %>)</title>
      <link rel="icon" href="<%= BASE_URL %>icon.svg"><meta name="flag" content="<%= ${ENV}.${p}FLAG %>">
      <meta name="or" content="<%= ${ENV}.${p}FLAG || 'none' %>">
      <script>window.classic = "<%= ${ENV}.${p}FLAG %>" === "on"</script><div id="app"></div>`,
    "src/App.vue": `<template><p>{{ text }} {{ on ? "on" : "off" }}</p><img src="./picture.svg"></template>
      <script setup>const text = ${ENV}.${p}TEXT; const on = ${ENV}.${p}FLAG === "on";</script>`,
    "src/main.js": `import { createApp } from "vue"; import App from "./App.vue"; import "./probe-app.js";
      createApp(App).mount("#app");`,
    "src/admin.js": `import { reads } from "./reads.js"; window.results = reads;`,
  });
  const captured = await differential(t, {
    dir,
    command: ["npm", "run", "build"],
    environments: sources.environments(p),
    pages: ["/deep/link", "/admin.html"],
    check: check(p, 2),
  });
  assertNoDeadCode(captured);
});

test("plain webpack, with a cache on disk, behaves as if rebuilt", async (t) => {
  const dir = await app(t, "webpack", {
    ...code("", {
      base: "__webpack_public_path__",
      reads: `export const reads = {
        text: ${ENV}.TEXT,
        branch: ${ENV}.FLAG === "on" ? "on" : "off",
        reference: "https://" + __HOST__ + "/v1",
        type: typeof ${ENV}.NUMBER,
        number: ${ENV}.NUMBER + 1,
        json: JSON.parse(${ENV}["JSON"] || "null"),
        file: ${ENV}.URL.startsWith("https:"),
      };`,
    }),
    "package.json": '{ "name": "plain" }',
    ".env.built": "URL=http://default.test\n",
    "index.html": `<!doctype html><meta charset="utf-8"><title><%= ${ENV}.TITLE %></title>`,
    "webpack.config.js": `
      const webpack = require("webpack");
      const Css = require("mini-css-extract-plugin");
      module.exports = {
        mode: "production",
        entry: "./src/probe-app.js",
        cache: { type: "filesystem", version: ${ENV}.PUBLIC_URL ?? "" },
        output: { filename: "js/[name].[contenthash].js", clean: true, publicPath: (${ENV}.PUBLIC_URL ?? "") + "/" },
        optimization: { runtimeChunk: "single" },
        module: { rules: [
          { test: /\\.css$/, use: [Css.loader, "css-loader"] },
          { test: /\\.svg$/, type: "asset/resource" },
        ] },
        plugins: [
          new Css({ filename: "css/[name].[contenthash].css" }),
          new (require("html-webpack-plugin"))({ template: "index.html" }),
          new (require("dotenv-webpack"))({ path: ".env.built", ignoreStub: true }),
          new webpack.DefinePlugin({
            "process.env.TEXT": JSON.stringify(process.env.TEXT),
            "process.env.FLAG": JSON.stringify(process.env.FLAG),
            __HOST__: JSON.stringify(process.env.API_HOST || "built.test"),
          }),
          new webpack.EnvironmentPlugin({ NUMBER: 41, JSON: null, TITLE: "Default" }),
        ],
      };`,
  });
  // dotenv-webpack reads only its file, so a rebuild would not see this one in the environment.
  const environments = sources.environments("");
  delete environments["awkward values"].URL;
  const captured = await differential(t, {
    dir,
    command: ["npx", "webpack"],
    environments,
    check: check("", 2),
  });
  assertNoDeadCode(captured);
  assert.equal(captured.manifest.vars.URL.default.value, "http://default.test");
  assert.deepEqual(
    Object.values(captured.manifest.vars).filter((it) => it.fixed),
    [],
  );
});
