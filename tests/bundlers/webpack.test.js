import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { app, readTree, toolchain } from "../support/folders.js";
import { behavesAsRebuilt, defaults, fixture } from "./fixture.js";
import { WEBPACK_4 } from "./small-app.js";
import { picture, worker } from "./sources.js";

const ENV = "process.env";

const webpackFixture = (prefix, base, options) =>
  fixture({
    env: ENV,
    prefix,
    isCommonJs: true,
    imports: `if (${ENV}.NODE_ENV !== "production") console.log("DEAD CODE");`,
    page: `base: ${base}, classic: window.classic,`,
    ...options,
  });

const CRA_SERVICE_WORKER = `askService(navigator.serviceWorker.register(${ENV}.PUBLIC_URL + "/service-worker.js"))`;

/** Only a rebuild's behaviour is compared, so it needs no source maps and no minifier. */
const QUICK = ["env", "GENERATE_SOURCEMAP=false", "QUICK=1"];
const CRA_REBUILD = [...QUICK, "NODE_ENV=production", "BABEL_ENV=production", "node", "quick.cjs"];

const craHead = (
  p,
) => `<title>%${p}TITLE% (%NODE_ENV%)</title><meta name="flag" content="%${p}FLAG%">
       <meta name="blank" content="%${p}BLANK%">
       <script>window.classic = ["%${p}FLAG%" === "on", '%${p}URL%', "%PUBLIC_URL%"]</script>`;

const craFiles = (reads, p) => ({
  "quick.cjs": `require("react-scripts/config/env");
    const file = require.resolve("react-scripts/config/webpack.config");
    const config = require(file)("production");
    config.optimization.minimize = false;
    require.cache[file].exports = () => config;
    require("react-scripts/scripts/build");`,
  ".env": `${reads.files[".env"]}${p}COLOR=#fff\nDISABLE_ESLINT_PLUGIN=true\n`,
  "src/service-worker.js": worker(
    ENV,
    p,
    `value.push(self.__WB_MANIFEST.some((it) => it.url === ${ENV}.PUBLIC_URL + "/index.html"));`,
  ),
});

test("cra-template, with reads added, behaves as if rebuilt", async (t) => {
  const p = "REACT_APP_";
  const template = readTree(
    path.join(await toolchain("cra"), "node_modules/cra-template/template"),
  );
  const reads = webpackFixture(p, `${ENV}.PUBLIC_URL`, {
    workers: (usual) => [...usual, CRA_SERVICE_WORKER],
  });
  const dir = await app(t, "cra", {
    ...template,
    ...reads.files,
    ...craFiles(reads, p),
    "package.json": JSON.stringify({
      name: "cra",
      scripts: { build: "react-scripts build" },
      browserslist: [">0.2%", "not dead", "not op_mini all"],
      proxy: "http://127.0.0.1:9",
    }),
    "src/index.js": `import "./fixture.js";\n${template["src/index.js"]}`,
    "src/App.js": String(template["src/App.js"]).replace(
      "Learn React",
      `{${ENV}.${p}FLAG === "on" ? <b>{${ENV}.${p}TEXT}</b> : ${ENV}.${p}COLOR}`,
    ),
    "public/index.html": String(template["public/index.html"]).replace(
      "<title>React App</title>",
      craHead(p),
    ),
  });
  const captured = await behavesAsRebuilt(t, reads, {
    dir,
    command: ["npm", "run", "build"],
    rebuild: () => CRA_REBUILD,
    out: "build",
    unhashed: ["service-worker.js"],
  });
  assert.equal(captured.manifest.framework, "create-react-app");
  assert.deepEqual(captured.manifest.vars[`${p}COLOR`].files, ["src/App.js"]);
  const proxy = fs.readFileSync(path.join(captured.site, ".unbake/proxy.json"), "utf8");
  assert.equal(proxy, '"http://127.0.0.1:9"');
});

test("react-scripts 4, on webpack 4, behaves as if rebuilt", async (t) => {
  const p = "REACT_APP_";
  const reads = webpackFixture(p, `${ENV}.PUBLIC_URL`, {
    imports: `import Classic from "worker-loader?filename=[contenthash].js!./worker.js";
      import Inline from "worker-loader?inline=no-fallback!./shared.js";
      if (${ENV}.NODE_ENV !== "production") console.log("DEAD CODE");`,
    workers: () => ["ask(new Classic())", "ask(new Inline())", CRA_SERVICE_WORKER],
  });
  const dir = await app(t, "cra4", {
    ...reads.files,
    ...craFiles(reads, p),
    "package.json": '{ "name": "cra4", "browserslist": ["last 1 chrome version"] }',
    "src/index.js": 'import "./fixture.js";',
    "public/index.html": `<!doctype html><meta charset="utf-8">${craHead(p)}<body></body>`,
  });
  const { manifest } = await behavesAsRebuilt(t, reads, {
    dir,
    command: ["node", "../node_modules/.bin/react-scripts", "build"],
    rebuild: () => CRA_REBUILD,
    buildEnv: WEBPACK_4,
    out: "build",
    unhashed: ["service-worker.js"],
  });
  assert.match(manifest.bundler, /^Create React App, webpack 4/);
});

test("Vue CLI, with two pages, behaves as if rebuilt", async (t) => {
  const p = "VUE_APP_";
  const reads = webpackFixture(p, `${ENV}.BASE_URL`);
  const dir = await app(t, "webpack", {
    ...reads.files,
    "package.json": JSON.stringify({
      name: "vue-cli",
      dependencies: { vue: "3" },
      browserslist: ["last 1 chrome version"],
    }),
    "vue.config.js": `module.exports = {
      publicPath: (process.env.PUBLIC_URL ?? "") + "/",
      productionSourceMap: !process.env.QUICK,
      configureWebpack: { optimization: { minimize: !process.env.QUICK } },
      pages: { index: "src/main.js", admin: "src/admin.js" },
    };`,
    "public/icon.svg": picture(3),
    "public/index.html": `<!doctype html><meta charset="utf-8"><title><%= ${p}TITLE %> (<%= NODE_ENV %>)</title>
      <link rel="icon" href="<%= BASE_URL %>icon.svg"><meta name="flag" content="<%= ${ENV}.${p}FLAG %>">
      <meta name="or" content="<%= ${ENV}.${p}FLAG || 'none' %> <%= ${ENV}.${p}BLANK || 'none' %>">
      <script>window.classic = "<%= ${ENV}.${p}FLAG %>" === "on"</script><div id="app"></div>`,
    "src/App.vue": `<template><p>{{ text }} {{ on ? "on" : "off" }}</p><img src="./picture.svg"></template>
      <script setup>const text = ${ENV}.${p}TEXT; const on = ${ENV}.${p}FLAG === "on";</script>`,
    "src/main.js": `import { createApp } from "vue"; import App from "./App.vue"; import "./fixture.js";
      createApp(App).mount("#app");`,
    "src/admin.js": `import { reads } from "./reads.js"; window.results = reads;`,
  });
  const command = ["node", "../node_modules/.bin/vue-cli-service", "build"];
  await behavesAsRebuilt(t, reads, {
    dir,
    command,
    rebuild: () => [...QUICK, ...command],
    pages: ["/deep/link", "/admin.html"],
  });
});

test("plain webpack, with a cache on disk, behaves as if rebuilt", async (t) => {
  const reads = webpackFixture("", "[__webpack_public_path__, __HOST__, process.env.FILED]", {
    hasObject: false,
    hasDotenv: false,
  });
  const dir = await app(t, "webpack", {
    ...reads.files,
    "package.json": '{ "name": "plain" }',
    ".env.built": "FILED=http://filed.test\n",
    "index.html": `<!doctype html><meta charset="utf-8"><title><%= ${ENV}.TITLE %></title>`,
    "webpack.config.js": `
      const webpack = require("webpack");
      const Css = require("mini-css-extract-plugin");
      const names = ["TEXT", "FLAG", "BLANK", "NEVER", "DERIVED"];
      module.exports = {
        mode: "production",
        entry: "./src/fixture.js",
        cache: { type: "filesystem", version: ${ENV}.PUBLIC_URL ?? "" },
        output: { filename: "js/[name].[contenthash].js", clean: true, publicPath: (${ENV}.PUBLIC_URL ?? "") + "/" },
        optimization: { runtimeChunk: "single", minimize: !process.env.QUICK },
        module: { rules: [
          { test: /\\.css$/, use: [Css.loader, "css-loader"] },
          { test: /\\.svg$/, type: "asset/resource" },
        ] },
        plugins: [
          new Css({ filename: "css/[name].[contenthash].css" }),
          new (require("html-webpack-plugin"))({ template: "index.html" }),
          new (require("dotenv-webpack"))({ path: ".env.built", ignoreStub: true }),
          new webpack.DefinePlugin({
            ...Object.fromEntries(names.map((it) => ["process.env." + it, JSON.stringify(process.env[it])])),
            __HOST__: JSON.stringify(process.env.API_HOST || "built.test"),
          }),
          new webpack.EnvironmentPlugin({ URL: undefined, NUMBER: 41, JSON: null, TITLE: "Default" }),
        ],
      };`,
  });
  const { URL, BLANK } = defaults("");
  const command = ["node", "../node_modules/.bin/webpack"];
  const { manifest } = await behavesAsRebuilt(t, reads, {
    dir,
    command,
    rebuild: () => [...QUICK, ...command],
    buildEnv: { URL, BLANK },
  });
  assert.equal(manifest.vars.FILED.default.value, "http://filed.test");
});
