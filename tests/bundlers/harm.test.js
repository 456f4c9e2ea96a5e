// With the build's own values a captured build is the plain build, at every moment of the command.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { run, unbake } from "../support/commands.js";
import { app, folder, readTree } from "../support/folders.js";
import { capture, observe, plainHost } from "./differential.js";
import { VITE, VITE_BUILD, fixedIn, smallApp, visit } from "./small-app.js";

test("Vite 5.2 loads a lazy chunk with its styles", async (t) => {
  const files = {
    "main.js": `window.results = import("./page.js").then(() => getComputedStyle(document.body).color);`,
    "page.js": `import "./page.css"; document.body.append("loaded");`,
    "page.css": "body { color: green }",
  };
  const { site } = await capture(t, await smallApp(t, files, "", "vite52"), VITE);
  const { results } = await visit(t, site, { PUBLIC_URL: "/ui" }, { at: "/ui/a/b" });
  assert.equal(results, "rgb(0, 128, 0)");
});

test("what later steps pack, copy and edit works, and still follows", async (t) => {
  const script = "vite build && tar czf site.tgz dist && node edit.js";
  const files = {
    ".env": "VITE_TEXT=default\nVITE_NOTE=\nVITE_GONE=soon\n",
    "index.html": `<!doctype html><title>%VITE_TEXT%</title><meta name="note" content="%VITE_NOTE%">
      <body><p>%VITE_GONE%</p><script>window.inline = "%VITE_TEXT%"</script><script type="module" src="/main.js"></script>`,
    "main.js": "window.results = [import.meta.env.VITE_TEXT, window.inline];",
    "vite.config.js": `import compression from "vite-plugin-compression";
      export default { plugins: [compression({ threshold: 0, verbose: false })] };`,
    "edit.js": `import fs from "node:fs"; import { createHash } from "node:crypto";
      const page = fs.readFileSync("dist/index.html", "utf8");
      const hash = createHash("sha256").update(/<script>(.*?)</.exec(page)[1]).digest("base64");
      const policy = \`<meta http-equiv="Content-Security-Policy" content="script-src 'self' 'sha256-\${hash}'">\`;
      fs.writeFileSync("dist/index.html", page.replace("<title>", policy + "<title>Edited ").replace(/<p>.*<.p>/, ""));
      fs.writeFileSync("dist/copy.html", page.replace("<body>", "<body>A copy"));`,
  };
  const dir = await smallApp(t, files, script, "vite-plugins");
  const { site, manifest } = await capture(t, dir, VITE_BUILD);
  assert.deepEqual(fixedIn(manifest), {
    VITE_GONE: "a later step rewrote its place in index.html",
  });

  const unpacked = folder(t);
  await run(["tar", "xzf", `${dir}/site.tgz`], { cwd: unpacked });
  const packed = await observe(t, await plainHost(t, `${unpacked}/dist`));
  assert.deepEqual([packed.results, packed.errors], [["default", "default"], []]);
  assert.match(
    `${gunzipSync(fs.readFileSync(`${unpacked}/dist/index.html.gz`))}`,
    /<title>default/,
  );
  assert.equal((await visit(t, `${unpacked}/dist`, { VITE_TEXT: "qa" })).title, "qa");

  const env = { VITE_TEXT: "qa", VITE_NOTE: "note", PUBLIC_URL: "/ui" };
  const home = await visit(t, site, env, { at: "/ui/a/b" });
  assert.deepEqual([home.results, home.title, home.tags], [["qa", "qa"], "Edited qa", ["note"]]);
  const copy = await observe(t, `${home.url}/ui/copy.html`);
  assert.deepEqual([copy.results, copy.title, copy.errors], [["qa", "qa"], "qa", []]);
});

test("Turborepo's cache holds a folder that works, and a replay counts as a capture", async (t) => {
  const web = readTree(await smallApp(t, { ".env": "VITE_TEXT=default\n" }));
  const dir = await app(t, "vite-plugins", {
    ...Object.fromEntries(Object.entries(web).map(([name, bytes]) => [`apps/web/${name}`, bytes])),
    ".gitignore": "dist\n.turbo\nnode_modules\n",
    "package.json": '{ "name": "root", "packageManager": "npm@10.0.0", "workspaces": ["apps/*"] }',
    "package-lock.json": '{ "name": "root", "lockfileVersion": 3, "packages": { "": {} } }',
    "turbo.json": '{ "tasks": { "build": { "outputs": ["dist/**"] } } }',
  });
  const turbo = ["../node_modules/.bin/turbo", "run", "build", "--no-daemon"];
  const options = {
    cwd: dir,
    env: { TURBO_TELEMETRY_DISABLED: "1", TURBO_NO_UPDATE_NOTIFIER: "1" },
  };
  const dist = `${dir}/apps/web/dist`;
  const first = await unbake(["build", "--verify", "--", ...turbo], options);
  assert.match(first.stdout, /safe to build once/);
  const built = readTree(dist);

  fs.rmSync(dist, { recursive: true });
  assert.match((await run(turbo, options)).stdout, /cache hit/);
  assert.equal((await observe(t, await plainHost(t, dist))).results, "default");

  fs.rmSync(dist, { recursive: true });
  const { stdout } = await unbake(["build", "--", ...turbo], options);
  assert.match(stdout, /cache hit[^]*Captured apps\/web\/dist/);
  assert.deepEqual(readTree(dist), built);
  assert.equal((await visit(t, dist, { VITE_TEXT: "qa" })).results, "qa");
});

test("a library's build is left alone", async (t) => {
  const vite = await smallApp(t, {
    "main.js": "export const text = () => import.meta.env.VITE_TEXT;",
    "vite.config.js": `export default { build: { lib: { entry: "main.js", formats: ["es"] } } };`,
  });
  const webpack = await app(t, "webpack", {
    "package.json": '{ "name": "library" }',
    "src/index.js": "export const text = () => process.env.VITE_TEXT;",
    "webpack.config.js": `module.exports = { mode: "none", output: { library: { type: "commonjs2" } },
      plugins: [new (require("webpack").EnvironmentPlugin)(["VITE_TEXT"])] };`,
  });
  for (const [cwd, command] of [
    [vite, VITE],
    [webpack, ["node", "../node_modules/.bin/webpack"]],
  ]) {
    const options = { cwd, env: { VITE_TEXT: "built" } };
    assert.match((await unbake(["build", "--", ...command], options)).stderr, /only a library/);
    const ours = readTree(`${cwd}/dist`);
    fs.rmSync(`${cwd}/dist`, { recursive: true });
    await run(command, options);
    assert.deepEqual(ours, readTree(`${cwd}/dist`));
  }
});

test("scripts that a server framework copies out of a scratch folder are refused", async (t) => {
  const script = "vite build && mkdir -p .output/public && cp -r .scratch/assets .output/public";
  const config = `export default {
    root: "app", build: { outDir: "../.scratch", rollupOptions: { input: process.cwd() + "/main.js" } },
  };`;
  const dir = await smallApp(t, { "vite.config.js": config, "app/empty": "" }, script);
  const { stderr } = await unbake(["build", "--", ...VITE_BUILD], { cwd: dir, status: 1 });
  assert.match(stderr, /cannot complete this build[^]*\.scratch/);
});
