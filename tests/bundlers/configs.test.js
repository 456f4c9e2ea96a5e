// What a bundler's config does with variables is observed, however the config is written.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { test } from "node:test";
import { run } from "../support/commands.js";
import { app, readTree } from "../support/folders.js";
import { CANARY, capture, observe, plainHost } from "./differential.js";
import { VITE, fixedIn, problems, smallApp, visit } from "./small-app.js";

const withPlugins = (t, files) => smallApp(t, files, "", "vite-plugins");

/** The captured `site` must show what the plain rebuild of `dir` shows. Returns that. */
async function assertAsRebuilt(t, dir, site, env, command = VITE) {
  // Some plugins read only the file.
  fs.appendFileSync(
    `${dir}/.env`,
    Object.entries(env)
      .map((it) => `\n${it.join("=")}`)
      .join(""),
  );
  await run(command, { cwd: dir, env });
  const { results, title, text } = await observe(t, await plainHost(t, `${dir}/dist`));
  const ours = await visit(t, site, env);
  assert.deepEqual([ours.results, ours.title, ours.text], [results, title, text]);
  return ours;
}

test("definitions follow through helpers and objects, and computed ones are named", async (t) => {
  const dir = await smallApp(t, {
    ".env": `VITE_API=http://127.0.0.1:9/a\nVITE_MOCK=no\nVITE_EDITION=oss\nVITE_TRIMMED=qa
      VITE_TITLE=Default\nVITE_PROXY=http://127.0.0.1:9/p\nVITE_UNUSED=x\nVITE_CDN=false\nREGION=eu`,
    "helpers.ts": `import { loadEnv } from "vite";
      export const settings = (mode: string) => ({ ...loadEnv(mode, ".", "") });`,
    "vite.config.ts": `import { settings } from "./helpers.ts";
      export default ({ mode }) => {
        const vars = settings(mode);
        const { VITE_TITLE, VITE_EDITION: edition, ZONE = "a" } = vars;
        return {
          server: { proxy: { "/api": vars.VITE_PROXY, "/v2": vars.VITE_API } },
          define: {
            __SETTINGS__: JSON.stringify({
              api: vars.VITE_API,
              mock: vars.VITE_MOCK === "yes",
              where: { region: vars.REGION || "us", list: [ZONE, 1], late: vars.LATE },
            }),
            __PAID__: edition === "enterprise",
            __TRIMMED__: JSON.stringify(vars.VITE_TRIMMED.trim()),
            __UNUSED__: JSON.stringify(vars.VITE_UNUSED.length),
            __BUILT__: JSON.stringify([Date.now(), Math.random()]),
          },
          plugins: [
            { name: "title", transformIndexHtml: (html) => html + "<title>" + VITE_TITLE + "</title>" },
            vars.VITE_CDN === "true" && { name: "cdn" },
          ],
        };
      };`,
    "main.js": `window.built = __BUILT__; window.results = [__SETTINGS__, __PAID__, __TRIMMED__];`,
  });
  const { site, manifest, stderr } = await capture(t, dir, VITE, { flags: ["-v"] });
  assert.equal(stderr.replace(/^unbake: .*\n/gm, ""), "");
  for (const line of [
    /^unbake: attached to Vite in /m,
    /^unbake: observing the config took \d+\.\d\d s$/m,
    /^unbake: the config passes on LATE, REGION, VITE_API, ZONE$/m,
    /^unbake: the config prints into a page VITE_TITLE$/m,
    /^unbake: the config computes with .*VITE_MOCK/m,
  ]) {
    assert.match(stderr, line);
  }
  assert.doesNotMatch(stderr, new RegExp(`${CANARY}|127.0.0.1|\\beu\\b`));
  assert.deepEqual(fixedIn(manifest), {
    VITE_MOCK: "the bundler's config computed `__SETTINGS__.mock` from it",
    VITE_EDITION: "the bundler's config computed `__PAID__` from it",
    VITE_TRIMMED: "the bundler's config computed `__TRIMMED__` from it",
    VITE_CDN: "the bundler's config uses it in `plugins`",
  });
  const env = { VITE_API: "https://qa.test", VITE_TITLE: "QA", VITE_PROXY: "http://127.0.0.1:8" };
  const seen = await assertAsRebuilt(t, dir, site, { ...env, REGION: "", ZONE: "", LATE: "set" });
  assert.equal(seen.title, "QA");
  assert.deepEqual(seen.results[0].where, { region: "us", list: ["", 1], late: "set" });
  assert.match(await problems(site, { VITE_MOCK: "yes" }, 1), /error.*VITE_MOCK.*fixed/);
  assert.match(await problems(site, { VITE_CDN: "true" }), /warning.*VITE_CDN.*fixed/);
});

for (const [where, folder] of [
  ["a workspace package", "shared"],
  ["node_modules", "node_modules/shared"],
]) {
  test(`a config in ${where} is observed, also where it reads as it loads`, async (t) => {
    const dir = await smallApp(t, {
      ".env": "VITE_API=default\nVITE_STAGE=default\n",
      [`${folder}/package.json`]: '{ "name": "shared", "type": "module", "main": "index.js" }',
      [`${folder}/early.js`]: "export const region = process.env.VITE_API ?? 'none';",
      [`${folder}/index.js`]: `import { loadEnv } from "vite"; import { region } from "./early.js";
        export default ({ mode }) => {
          const { VITE_API: api, VITE_STAGE: stage } = loadEnv(mode, ".");
          const all = { A: api, B: stage.trim(), C: region };
          return { define: Object.fromEntries(Object.entries(all).map(([k, v]) => [k, JSON.stringify(v)])) };
        };`,
      "vite.config.js": `export { default } from "shared";`,
      "main.js": "window.results = [A, B, C];",
    });
    if (folder === "shared") {
      fs.mkdirSync(`${dir}/node_modules`);
      fs.symlinkSync("../shared", `${dir}/node_modules/shared`);
    }
    const { site, manifest } = await capture(t, dir, VITE, { env: { VITE_API: "built" } });
    assert.deepEqual(Object.keys(fixedIn(manifest)), ["VITE_STAGE"]);
    assert.deepEqual((await visit(t, site, { VITE_API: "qa" })).results, ["qa", "default", "qa"]);
  });
}

test("a config's side effects happen once, and never with a made-up value", async (t) => {
  const requests = [];
  const cms = http.createServer((request, response) => {
    requests.push(request.url);
    response.end("from the CMS");
  });
  await once(cms.listen(0, "127.0.0.1"), "listening");
  t.after(() => cms.close());
  const dir = await smallApp(t, {
    ".env": "VITE_TEXT=built\nVITE_SITE=one\nVITE_STRICT=qa\nVITE_OLD=old\n",
    "old/kept": "",
    "kept/kept": "",
    "vite.config.js": `import { execSync } from "node:child_process";
      import fs from "node:fs";
      import { loadEnv } from "vite";
      const env = loadEnv("production", ".");
      fs.appendFileSync("runs", env.VITE_TEXT + "\\n");
      fs.rmSync(env.VITE_OLD === "old" ? "old" : "kept", { recursive: true, force: true });
      const shell = String(execSync("echo run >> commands; echo answer")).trim();
      const cms = await fetch("http://127.0.0.1:${cms.address().port}/" + env.VITE_SITE);
      if (env.VITE_STRICT.length !== 2) process.exit(1);
      export default { define: { ALL: JSON.stringify([env.VITE_TEXT, shell, await cms.text()]) } };`,
    "main.js": "window.results = ALL;",
  });
  const { site, manifest } = await capture(t, dir, VITE);
  const files = readTree(dir);
  assert.deepEqual([`${files.runs}`, `${files.commands}`], ["built\n", "run\n"]);
  assert.ok(files["kept/kept"]);
  assert.deepEqual(requests, ["/one"]);
  assert.deepEqual(Object.keys(fixedIn(manifest)).sort(), ["VITE_SITE", "VITE_STRICT"]);
  const { results } = await visit(t, site, { VITE_TEXT: "qa" });
  assert.deepEqual(results, ["qa", "answer", "from the CMS"]);
});

test("a config that cannot run again is said to be unknown", async (t) => {
  const dir = await smallApp(t, {
    "vite.config.js": `import fs from "node:fs";
      if (fs.existsSync("ran")) throw new Error("only once");
      fs.writeFileSync("ran", process.env.VITE_TEXT ?? "");
      export default {};`,
  });
  const { site, stderr } = await capture(t, dir, VITE);
  assert.match(stderr, /warning: cannot tell what the bundler's config does[^]*only once/);
  const env = { VITE_TEXT: "qa" };
  assert.match(await problems(site, env), /`VITE_TEXT` may not take effect: vite.config.js/);
  fs.writeFileSync(`${site}/.unbake/unbake.toml`, "[vars.VITE_TEXT]\nallow_fixed = true");
  assert.equal((await visit(t, site, env)).results, "qa");
});

test("definitions that a script hands to Vite's API follow", async (t) => {
  const dir = await smallApp(t, {
    "build.js": `import { build } from "vite";
      await build({ define: { WHERE: JSON.stringify(process.env.REGION || "eu") } });`,
    "main.js": "window.results = WHERE;",
  });
  const { site } = await capture(t, dir, ["node", "build.js"]);
  assert.equal((await visit(t, site, { REGION: "us" })).results, "us");
  assert.equal((await visit(t, site, {})).results, "eu");
});

test("the variables of vite-plugin-environment and vite-plugin-html follow", async (t) => {
  const dir = await withPlugins(t, {
    ".env":
      "REACT_APP_API=default\nREGION=eu\nVITE_TITLE=Fish & chips\nVITE_TRACK=off\nVITE_SALE=no\n",
    "index.html": `<!doctype html><title><%= title %></title><body><p><%= VITE_TITLE %></p>
      <% if (VITE_SALE === "yes") { %><p>Sale</p><% } %>
      <script>if ("%VITE_TRACK%" === "on") document.body.append("tracking");</script>
      <script type="module" src="/main.js"></script>`,
    "main.js": `window.results = [process.env.REACT_APP_API, process.env.REACT_APP_LATE,
      process.env.REGION, process.env.STAGE, process.env.OPTIONAL];`,
    "vite.config.js": `import { loadEnv } from "vite";
      import environment from "vite-plugin-environment";
      import { createHtmlPlugin } from "vite-plugin-html";
      export default ({ mode }) => ({ plugins: [
        environment("all", { prefix: "REACT_APP_" }),
        environment({ REGION: "eu", STAGE: "dev", OPTIONAL: null }),
        createHtmlPlugin({ minify: { minifyJS: true }, inject: { data: { title: loadEnv(mode, ".").VITE_TITLE } } }),
      ] });`,
  });
  const { site, manifest } = await capture(t, dir, VITE);
  assert.deepEqual(fixedIn(manifest), {
    VITE_SALE: "a plugin computed part of index.html from it",
  });
  const env = { REACT_APP_API: "a", REACT_APP_LATE: "b", REGION: "us", STAGE: "qa" };
  const seen = await assertAsRebuilt(t, dir, site, { ...env, VITE_TITLE: "QA", VITE_TRACK: "on" });
  assert.deepEqual(seen.results, ["a", "b", "us", "qa", null]);
  assert.deepEqual([seen.title, seen.text.split(/\s+/)], ["QA", ["QA", "tracking"]]);
});

test("a base that passes a variable on is tied to it both ways", async (t) => {
  const dir = await smallApp(t, {
    ".env": "VITE_PUBLIC_PATH=/\n",
    "vite.config.js": `import { loadEnv } from "vite";
      export default ({ mode }) => ({ base: loadEnv(mode, ".").VITE_PUBLIC_PATH });`,
    "main.js": "window.results = [import.meta.env.VITE_PUBLIC_PATH, import.meta.env.BASE_URL];",
  });
  const { site, manifest } = await capture(t, dir, VITE);
  assert.deepEqual(fixedIn(manifest), {});
  for (const [env, flags, expected] of [
    [{}, [], "/"],
    [{ VITE_PUBLIC_PATH: "/ui/" }, [], "/ui/"],
    [{ VITE_PUBLIC_PATH: "/ui" }, [], "/ui"],
    [{}, ["--base-path", "/ui"], "/ui/"],
  ]) {
    const { results } = await visit(t, site, env, { flags, at: expected.replace(/\/?$/, "/a/b") });
    assert.deepEqual(results, [expected, expected]);
  }
  const both = await problems(site, { VITE_PUBLIC_PATH: "/a/" }, 0, "--base-path", "/b");
  assert.match(both, /VITE_PUBLIC_PATH.*`--base-path` gives another/);
});

test("destructuring publishes only the names that it takes", async (t) => {
  const dir = await smallApp(t, {
    ".env": `VITE_TITLE=Shop\nVITE_SENTRY_AUTH_TOKEN=${CANARY}\n`,
    "main.js":
      "const { VITE_TITLE, MODE } = import.meta.env; window.results = [VITE_TITLE, MODE, __ENV, import.meta.env.VITE_OPTIONAL ?? 0];",
  });
  const { site } = await capture(t, dir, VITE);
  for (const [name, bytes] of Object.entries(readTree(site)))
    assert.ok(!bytes.includes(CANARY), name);
  const { results } = await visit(t, site, { VITE_TITLE: "QA", VITE_SENTRY_AUTH_TOKEN: CANARY });
  assert.deepEqual(results, ["QA", "production", { VITE_TITLE: "QA" }, 0]);
});

const WEBPACK = ["node", "../node_modules/.bin/webpack", "--mode=production"];

test("with dotenv-webpack's systemvars, any name follows", async (t) => {
  const dir = await app(t, "webpack", {
    "package.json": '{ "name": "systemvars" }',
    ".env": "BASE_URL=http://127.0.0.1:9/default\nDEBUG=false\n",
    "node_modules/optional/index.js": "module.exports = process.env.OPTIONAL_SWITCH;",
    "src/index.js": `window.results = [process.env.BASE_URL, process.env.DEBUG, require("optional")];`,
    "webpack.config.js": `module.exports = { plugins: [
      new (require("html-webpack-plugin"))(), new (require("dotenv-webpack"))({ systemvars: true }),
    ] };`,
  });
  const { site } = await capture(t, dir, WEBPACK);
  const env = { BASE_URL: "https://qa.test", DEBUG: "true" };
  const { results } = await assertAsRebuilt(t, dir, site, env, WEBPACK);
  assert.deepEqual(results, ["https://qa.test", "true", "(undefined)"]);
});

test("a webpack config that is an ES module, with a preset from node_modules", async (t) => {
  const dir = await app(t, "webpack", {
    "package.json": '{ "name": "preset" }',
    "node_modules/webpack-preset/index.js": `const { ASSETS = "/", API, LEVEL } = process.env;
      module.exports = { publicPath: ASSETS, table: { api: JSON.stringify(API), loud: LEVEL === "debug" } };`,
    "src/index.js":
      "window.results = [SETTINGS.api, SETTINGS.loud, REGION, __webpack_public_path__];",
    "webpack.config.mjs": `import webpack from "webpack";
      import Html from "html-webpack-plugin";
      import preset from "webpack-preset";
      const vars = { ...process.env };
      export default {
        output: { publicPath: preset.publicPath },
        plugins: [new Html(), new webpack.DefinePlugin({ SETTINGS: preset.table, REGION: JSON.stringify(vars.WHERE ?? "eu") })],
      };`,
  });
  const { site, manifest } = await capture(t, dir, WEBPACK, { env: { API: "https://built.test" } });
  assert.deepEqual(Object.keys(fixedIn(manifest)), ["LEVEL"]);
  const env = { API: "https://qa.test", WHERE: "us", ASSETS: "/ui/" };
  const { results } = await visit(t, site, env, { at: "/ui/a/b" });
  assert.deepEqual(results, ["https://qa.test", false, "us", "/ui/"]);
});
