import assert from "node:assert/strict";
import fs from "node:fs";
import { SourceMap } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { run, serve, unbake } from "../support/commands.js";
import { app, readTree } from "../support/folders.js";
import { CANARY, capture, observe, plainHost } from "./differential.js";
import { NAMES, behavesAsRebuilt, defaults, fixture } from "./fixture.js";
import { AWKWARD } from "./sources.js";

const command = ["node", "build.mjs"];
const PAGE = '<!doctype html><meta charset="utf-8"><script src="main.js"></script>';

/** A project whose script builds src/main.js with `options`, and writes a page for it. */
const project = (t, options, files) =>
  app(t, "esbuild", {
    "package.json": '\ufeff{ "name": "small" }',
    "build.mjs": `
      import fs from "node:fs";
      import * as esbuild from "esbuild";
      const { env } = process;
      await esbuild.build({
        entryPoints: ["src/main.js"], bundle: true, minify: true, outdir: "dist", ${options}
      });
      fs.writeFileSync("dist/index.html", '${PAGE}');`,
    ...files,
  });

async function resultsWith(t, site, env) {
  const { results, errors } = await observe(t, (await serve(t, [site], { env })).url);
  assert.deepEqual(errors, []);
  return results;
}

test("an object of variables, with chunks and a public path, behaves as if rebuilt", async (t) => {
  const reads = fixture({
    env: "process.env",
    prefix: "APP_",
    hasDotenv: false,
    imports: 'if (process.env.NODE_ENV !== "production") console.log("DEAD CODE");',
    page: "host: __HOST__,",
  });
  const dir = await app(t, "esbuild", {
    ...reads.files,
    // Otherwise the plain build has one more chunk, for its object.
    "src/lazy.js": `import "./reads.js"; ${reads.files["src/lazy.js"]}`,
    "package.json": '{ "name": "chunks" }',
    "build.mjs": `
      import fs from "node:fs";
      import { build } from "esbuild";
      const publicPath = (process.env.PUBLIC_URL ?? "") + "/";
      const shown = Object.entries(process.env).filter(([name]) => name.startsWith("APP_"));
      const common = {
        bundle: true, minify: true, format: "esm", outdir: "dist", sourcemap: true, publicPath,
        define: {
          "process.env": JSON.stringify(Object.fromEntries(shown)),
          "process.env.NODE_ENV": '"production"',
          __HOST__: JSON.stringify(process.env.API_HOST || "built.test"),
        },
      };
      const [{ metafile }] = await Promise.all([
        build({
          ...common, entryPoints: ["src/fixture.js"], splitting: true, metafile: true,
          entryNames: "[name]-[hash]", chunkNames: "js/[name]-[hash]", loader: { ".svg": "file" },
        }),
        build({ ...common, entryPoints: ["src/worker.js", "src/shared.js"] }),
      ]);
      const [script, { cssBundle }] = Object.entries(metafile.outputs).find(
        ([, it]) => it.entryPoint === "src/fixture.js",
      );
      const url = (file) => publicPath + file.slice("dist/".length);
      fs.writeFileSync("dist/index.html", \`<!doctype html><meta charset="utf-8">
        <link rel="stylesheet" href="\${url(cssBundle)}"><script type="module" src="\${url(script)}"></script>\`);`,
  });
  const { site, manifest, stderr } = await behavesAsRebuilt(t, reads, {
    dir,
    command,
    buildEnv: defaults("APP_"),
    unhashed: ["worker.js", "shared.js"],
  });
  assert.doesNotMatch(stderr, /warning/);
  assert.ok(manifest.wholeEnv.includes("src/reads.js"));

  // The last thing on a long line still maps to where it is written.
  const name = manifest.hashed.find((it) => /^fixture-.*\.js$/.test(it));
  const lines = fs.readFileSync(path.join(site, name), "utf8").split("\n");
  const map = new SourceMap(JSON.parse(fs.readFileSync(path.join(site, `${name}.map`))));
  const line = lines.findIndex((it) => it.includes("new SharedWorker"));
  const found = map.findEntry(line, lines[line].indexOf("new SharedWorker"));
  const source = reads.files["src/fixture.js"].split("\n")[found.originalLine];
  assert.ok(source.slice(found.originalColumn).startsWith("new SharedWorker"));
});

test("a definition for each variable, built into memory, behaves as if rebuilt", async (t) => {
  const reads = fixture({
    env: "import.meta.env",
    prefix: "",
    hasObject: false,
    hasDotenv: false,
    hasAssets: false,
    workers: () => ['ask(new Worker("worker.js"))'],
  });
  const dir = await app(t, "esbuild", {
    ...reads.files,
    "package.json": '{ "name": "keys" }',
    "build.cjs": `
      const fs = require("node:fs");
      const define = Object.fromEntries(${JSON.stringify(NAMES)}.map(
        (name) => ["import.meta.env." + name, JSON.stringify(process.env[name]) ?? "undefined"],
      ));
      const { outputFiles } = require("esbuild").buildSync({
        entryPoints: ["src/fixture.js", "src/worker.js"], bundle: true, outdir: "dist", write: false, define,
      });
      fs.mkdirSync("dist", { recursive: true });
      for (const file of outputFiles) fs.writeFileSync(file.path, file.text);
      fs.writeFileSync("dist/index.html", '${PAGE.replace("main", "fixture")}');`,
  });
  const { stderr } = await behavesAsRebuilt(t, reads, {
    dir,
    command: ["node", "build.cjs"],
    buildEnv: defaults(""),
    pages: ["/"],
    unhashed: ["fixture.js", "worker.js"],
  });
  assert.doesNotMatch(stderr, /warning/);
});

test("a plugin's loop over a prefix takes in unset variables, and ships no unused one", async (t) => {
  const dir = await project(
    t,
    `plugins: [{ name: "env", setup({ initialOptions }) {
      const names = Object.keys(env).filter((it) => it.startsWith("APP_"));
      initialOptions.define = Object.fromEntries(names.map((it) => ["process.env." + it, JSON.stringify(env[it])]));
    } }]`,
    {
      "src/settings.js":
        "export const api = process.env.APP_API; export const unused = { key: process.env.APP_KEY };",
      "src/main.js": `import { api } from "./settings.js"; window.results = [api, process.env.APP_LATER];`,
    },
  );
  const env = { APP_API: "/built", APP_KEY: CANARY };
  const { site, manifest } = await capture(t, dir, command, { env });
  for (const [name, bytes] of Object.entries(readTree(site)))
    assert.ok(!bytes.includes(CANARY), name);
  assert.deepEqual(manifest.vars.APP_API.files, ["src/settings.js"]);
  assert.deepEqual(await resultsWith(t, site, { APP_LATER: "set" }), ["/built", "set"]);
});

test("of the whole environment, only what the code names is sent", async (t) => {
  const dir = await project(t, 'define: { "process.env": JSON.stringify(env) }', {
    "server.js": "connect(process.env.DB_URL);",
    "src/main.js": "const { REGION } = process.env; window.results = [process.env.API, REGION];",
  });
  const { site } = await capture(t, dir, command, { env: { API: "/built" } });
  for (const [name, bytes] of Object.entries(readTree(site)))
    assert.ok(!bytes.includes(CANARY), name);
  assert.deepEqual(await resultsWith(t, site, { REGION: "eu" }), ["/built", "eu"]);
});

const defineEach = (...names) =>
  `define: { ${names.map((it) => `"process.env.${it}": JSON.stringify(env.${it} ?? "")`)},
    IS_BETA: String(env.BETA === "yes") }`;

test("a variable that is computed with, or chooses a module, is fixed", async (t) => {
  const dir = await project(t, defineEach("THEME", "MOCK", "API"), {
    "src/dark.js": 'module.exports = "dark";',
    "src/main.js": `
      if (process.env.MOCK === "on") require("./missing.js");
      window.results = [require(process.env.THEME), IS_BETA, process.env.API];`,
  });
  const env = { THEME: "./dark.js", BETA: "yes" };
  const { site, manifest } = await capture(t, dir, command, { env });
  const fixed = Object.entries(manifest.vars).filter(([, it]) => it.fixed?.certain);
  assert.deepEqual(
    fixed.map(([name]) => name),
    ["BETA", "MOCK", "THEME"],
  );
  assert.deepEqual(await resultsWith(t, site, { API: "/qa" }), ["dark", true, "/qa"]);
  const { stderr } = await unbake(["check", site], { env: { THEME: "./light.js" }, status: 1 });
  assert.match(stderr, /`THEME` was fixed at build time: it chose a module .* src\/main\.js/);
});

test("styles behind a condition are refused, until their variable is baked", async (t) => {
  const dir = await project(t, defineEach("MOCK"), {
    "src/mock.js": 'import "./mock.css";',
    "src/mock.css": "body { display: none }",
    "src/main.js": 'if (process.env.MOCK === "on") require("./mock.js");',
  });
  const { stderr } = await unbake(["build", "--", ...command], { cwd: dir, status: 1 });
  assert.match(stderr, /`MOCK` decides in src\/main\.js whether src\/mock\.css is bundled/);
  fs.rmSync(path.join(dir, "dist"), { recursive: true });
  fs.writeFileSync(path.join(dir, "unbake.toml"), "[vars.MOCK]\nbake = true\n");
  const { site } = await capture(t, dir, command);
  assert.ok(!fs.existsSync(path.join(site, "main.css")));
});

test("a bundle beside its page is captured with --dir, and passes --verify", async (t) => {
  const dir = await app(t, "esbuild", {
    "package.json": '{ "name": "beside" }',
    "www/index.html": PAGE.replace("main", "js/main"),
    "src/main.js": "window.results = API;",
    "build.mjs": `
      import esbuild from "esbuild";
      const context = await esbuild.context({
        entryPoints: ["src/main.js"], bundle: true, outfile: "www/js/main.js",
        define: { API: JSON.stringify(process.env.API_URL) },
      });
      await context.rebuild();
      await context.dispose();`,
  });
  const flags = ["--dir", "www", "--verify", "--strict"];
  const env = { API_URL: "https://built.test" };
  const { site } = await capture(t, dir, command, { out: "www", flags, env });
  assert.equal(await resultsWith(t, site, { API_URL: "https://qa.test" }), "https://qa.test");
  assert.equal((await observe(t, await plainHost(t, site))).results, env.API_URL);
});

test("a plugin's own build, with the same definitions, follows too", async (t) => {
  const plugin = `{ name: "inline", setup({ onLoad, initialOptions, esbuild }) {
    onLoad({ filter: /worker/ }, async ({ path }) => {
      const define = { ...initialOptions.define };
      const { outputFiles } = await esbuild.build({ entryPoints: [path], bundle: true, write: false, define });
      return { contents: outputFiles[0].text, loader: "text" };
    });
  } }`;
  const dir = await project(t, `${defineEach("API")}, plugins: [${plugin}]`, {
    "src/worker.js": "postMessage(process.env.API);",
    "src/main.js": `
      import text from "./worker.js";
      const worker = new Worker(URL.createObjectURL(new Blob([text])));
      window.results = new Promise((resolve) => (worker.onmessage = (event) => resolve(event.data)));`,
  });
  const { site } = await capture(t, dir, command, { env: { API: "/built" } });
  assert.equal(await resultsWith(t, site, { API: AWKWARD }), AWKWARD);
});

test("a library, and a bundle for Node, are left as they are", async (t) => {
  for (const [options, status] of [
    ['packages: "external"', 0],
    ['platform: "node"', 1],
  ]) {
    const dir = await project(t, `${options}, ${defineEach("API")}`, {
      "src/main.js": "console.log(process.env.API);",
    });
    await run(command, { cwd: dir, env: { API: "/built" } });
    const plain = readTree(path.join(dir, "dist"));
    await unbake(["build", "--", ...command], { cwd: dir, env: { API: "/built" }, status });
    assert.deepEqual(readTree(path.join(dir, "dist")), plain);
  }
});

test("esbuild keeps still where it only makes a part of Vite's build", async (t) => {
  const part = (name) =>
    `esbuild.buildSync({ stdin: { contents: "self.part = NAME" }, bundle: true, outfile: "public/${name}.js", define: { NAME: '"${name}"' } })`;
  const dir = await app(t, "vite7", {
    "package.json":
      '{ "type": "module", "scripts": { "build": "node part.js && vite build" }, "devDependencies": { "vite": "7" } }',
    "part.js": `import esbuild from "esbuild"; ${part("before")}`,
    "vite.config.js": `import esbuild from "esbuild"; ${part("inside")}; export default {};`,
    "index.html": '<script type="module">window.results = import.meta.env.VITE_NAME</script>',
  });
  const { site, manifest } = await capture(t, dir, ["npm", "run", "build"]);
  assert.equal(manifest.framework, "vite");
  const parts = readTree(path.join(dir, "public"));
  assert.deepEqual(Object.keys(parts), ["before.js", "inside.js"]);
  assert.doesNotMatch(Object.values(parts).join(), /unbake/);
  assert.equal(await resultsWith(t, site, { VITE_NAME: "QA" }), "QA");
});
