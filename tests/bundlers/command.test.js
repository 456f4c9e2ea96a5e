// How `unbake build` attaches to a build command, and finds what it wrote.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { binary, repository, run, serve, unbake } from "../support/commands.js";
import { app, readTree, write } from "../support/folders.js";
import { capture, observe } from "./differential.js";
import { VITE_BUILD, smallApp } from "./small-app.js";

async function assertFollows(t, site, name = "VITE_TEXT") {
  const { url } = await serve(t, [site], { env: { [name]: "at start" } });
  assert.equal((await observe(t, url)).results, "at start");
}

function linkPackage(dir) {
  fs.mkdirSync(path.join(dir, "node_modules"));
  fs.symlinkSync(path.join(repository, "npm"), path.join(dir, "node_modules/unbake"));
}

test("a failed build keeps its status and its output", async (t) => {
  const dir = await smallApp(t, { "main.js": "let let;" }, "vite build || exit 7");
  const { stderr } = await unbake(["build", "--", ...VITE_BUILD], { cwd: dir, status: 7 });
  assert.match(stderr, /main\.js/);
  assert.ok(!fs.existsSync(path.join(dir, "dist/.unbake")));
});

test("a script that overwrites NODE_OPTIONS is captured", async (t) => {
  const dir = await smallApp(t, {}, "NODE_OPTIONS=--max-old-space-size=2048 vite build");
  await assertFollows(t, (await capture(t, dir, ["npm", "run", "build"])).site);
});

test("a build through Vite's API, into another folder, is found", async (t) => {
  const script = `import { build } from "vite"; await build({ build: { outDir: "www/app" } });`;
  const dir = await smallApp(t, { "build.js": script });
  const { site, stdout } = await capture(t, dir, ["node", "build.js"], { out: "www/app" });
  assert.match(stdout, /Captured www\/app/);
  await assertFollows(t, site);
});

test("a start reads a large script only once Workbox may have written to it", async (t) => {
  const script = `// ${"filler ".repeat(5000)}\nprecache(self.__WB_MANIFEST);`;
  const dir = await smallApp(t, { "public/library.js": script, "public/worker.js": script });
  const { site } = await capture(t, dir, VITE_BUILD);
  const listed = script.replace("self.__WB_MANIFEST", '[{ url: "index.html", revision: "old" }]');
  write(site, { "worker.js": listed });

  const trace = ["strace", "--follow-forks", "--trace=openat", binary, "check", site];
  const { stderr } = await run(trace, { env: { VITE_TEXT: "at start" } });
  assert.deepEqual([stderr.includes("worker.js"), stderr.includes("library.js")], [true, false]);
  const { url } = await serve(t, [site], { env: { VITE_TEXT: "at start" } });
  assert.match(await (await fetch(`${url}/worker.js`)).text(), /revision: "[0-9a-f]{32}"/);
});

test("output that the command moves is found with --dir", async (t) => {
  const script = "vite build && cp dist/index.html dist/404.html && rm -rf www && mv dist www";
  const dir = await smallApp(t, {}, script);
  const { stderr } = await unbake(["build", "--", ...VITE_BUILD], { cwd: dir, status: 1 });
  assert.match(stderr, /which is gone[^]*--dir/);
  await unbake(["build", "--dir", "www", "--", ...VITE_BUILD], { cwd: dir });
  const { url } = await serve(t, ["www"], { cwd: dir, env: { VITE_TEXT: "at start" } });
  assert.equal((await observe(t, `${url}/404.html`)).results, "at start");
});

test("a site that a framework assembles in a usual folder is found", async (t) => {
  const script =
    "vite build --outDir .tmp && mkdir build && mv .tmp/*.html build && cp -r .tmp/* build";
  const { site } = await capture(t, await smallApp(t, {}, script), VITE_BUILD, { out: "build" });
  await assertFollows(t, site);
});

test("a page that another server renders gets the values too", async (t) => {
  const dir = await smallApp(t, {
    "vite.config.js": `export default { build: { rollupOptions: { input: "main.js" } } };`,
  });
  const { site, stderr, manifest } = await capture(t, dir, VITE_BUILD);
  assert.match(stderr, /holds no page that starts the app/);
  write(site, { "index.html": `<script type="module" src="/${manifest.hashed[0]}"></script>` });
  await assertFollows(t, site);
});

test("two captures of one source are the same bytes, whatever they saw", async (t) => {
  const dir = await smallApp(t);
  const first = await capture(t, dir, VITE_BUILD, { env: { VITE_TEXT: "one" } });
  const again = await capture(t, dir, VITE_BUILD, { env: { VITE_TEXT: "one" } });
  assert.deepEqual(readTree(again.site), readTree(first.site));
  const other = await capture(t, dir, VITE_BUILD);
  assert.deepEqual(readTree(`${other.site}/assets`), readTree(`${first.site}/assets`));
});

test("a listed Vite plugin captures with and without `unbake build`", async (t) => {
  const dir = await smallApp(t, {
    "vite.config.js": `import unbake from "unbake/vite"; export default { plugins: [unbake()] };`,
  });
  linkPackage(dir);
  const { stdout } = await run(VITE_BUILD, { cwd: dir, env: { UNBAKE_BINARY: binary } });
  assert.match(stdout, /VITE_TEXT +- +main\.js/);
  await assertFollows(t, path.join(dir, "dist"));
  const alone = readTree(path.join(dir, "dist/assets"));
  assert.deepEqual(readTree(`${(await capture(t, dir, VITE_BUILD)).site}/assets`), alone);

  const missing = await run(VITE_BUILD, { cwd: dir, env: { UNBAKE_BINARY: "none" }, status: 1 });
  assert.match(missing.stderr, /cannot run `none`/);
});

test("a listed webpack plugin captures, wherever it is in the list", async (t) => {
  const dir = await app(t, "webpack", {
    "package.json": '{ "name": "listed" }',
    "src/index.js": "window.results = process.env.API_URL;",
    "webpack.config.js": `module.exports = {
      mode: "production",
      plugins: [
        new (require("webpack").EnvironmentPlugin)(["API_URL"]),
        new (require("html-webpack-plugin"))(),
        new (require("unbake/webpack"))(),
      ],
    };`,
  });
  linkPackage(dir);
  await run(["node", "../node_modules/.bin/webpack"], { cwd: dir, env: { UNBAKE_BINARY: binary } });
  await assertFollows(t, path.join(dir, "dist"), "API_URL");
});

test("a config that insists on a value gets a sample value, which is no default", async (t) => {
  const dir = await smallApp(t, {
    "unbake.toml": `[vars.VITE_TEXT]\ntype = "url"\nrequired = true\n`,
    "vite.config.js": `import { loadEnv } from "vite";
      export default ({ mode }) => (new URL(loadEnv(mode, ".").VITE_TEXT), {});`,
  });
  const { site, manifest } = await capture(t, dir, VITE_BUILD);
  assert.equal(manifest.vars.VITE_TEXT.default, undefined);
  const { stderr } = await unbake(["check", site], { status: 1 });
  assert.match(stderr, /VITE_TEXT/);

  // A sample value in the environment would beat the app's own file.
  write(dir, { ".env.production": "VITE_TEXT=https://file.test\n" });
  const second = await capture(t, dir, VITE_BUILD);
  assert.equal(second.manifest.vars.VITE_TEXT.default.value, "https://file.test");
});

test("what the config or a server bundle consumed is named, and never ignored", async (t) => {
  const files = {
    ".env": "VITE_SHOUT=built\nVITE_PROXY=built\nVITE_RENDERED=built\n",
    "main.js": "window.results = __SHOUT__;",
    "render.js": "export default import.meta.env.VITE_RENDERED;",
    "vite.config.js": `import { loadEnv } from "vite";
      export default ({ mode }) => {
        const env = loadEnv(mode, ".");
        return {
          server: { proxy: { "/api": env.VITE_PROXY } },
          define: { __SHOUT__: JSON.stringify(env.VITE_SHOUT.toUpperCase()) },
        };
      };`,
  };
  const dir = await smallApp(t, files, "vite build && vite build --ssr render.js --outDir server");
  const { site, stdout } = await capture(t, dir, VITE_BUILD);
  for (const name of ["SHOUT", "RENDERED"]) {
    assert.match(stdout, new RegExp(`VITE_${name} is fixed`));
  }
  const check = async (env, status) => (await unbake(["check", site], { env, status })).stderr;
  assert.doesNotMatch(await check({ VITE_SHOUT: "built" }), /fixed/);
  assert.match(await check({ VITE_SHOUT: "other" }, 1), /error.*VITE_SHOUT[^]*__SHOUT__/);
  assert.equal(await check({ VITE_PROXY: "other" }), "");
  assert.match(await check({ VITE_RENDERED: "other" }), /warning.*VITE_RENDERED[^]*server bundle/);
});
