// What a build keeps of its renderer and where, and what its rehearsal of the deployment finds.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { run, unbake } from "../support/commands.js";
import { folder, toolchain, write } from "../support/folders.js";
import { filesWith } from "./leaks.js";
import { deploy, toolEnv } from "./support.js";
import { starter } from "./sveltekit.js";

const tools = await toolchain("frameworks-vite8");
const env = await toolEnv(tools);
const build = (cwd, words, values) =>
  unbake(["build", "--no-compress", ...words], {
    cwd,
    env: { ...env, VITE_NAME: "built", ...values },
  });
const stops = async (dir, values) =>
  (await unbake(["check", dir], { env: { ...env, ...values }, status: 1 })).stderr;

async function homePage(t, dir, values) {
  const out = folder(t);
  await unbake(["apply", dir, "--out", out], { env: { ...env, ...values } });
  return fs.readFileSync(path.join(out, "index.html"), "utf8");
}

test("a site's renderer has only what its pages need, and `renderer` chooses its place", async (t) => {
  const project = folder(t, {}, tools);
  await starter(project, env, "adapter-static");
  write(project, {
    "src/routes/+layout.js": "export const prerender = true;",
    "src/routes/+page.svelte": "<script>let { data } = $props();</script><main>{data.text}</main>",
    "src/routes/+page.server.js": `import fs from "node:fs";
      import { grammar } from "../lib/grammars.js";
      export async function load() {
        const { VITE_NAME, VITE_LANGUAGE, VITE_GRAMMAR } = import.meta.env;
        const { word } = await (VITE_LANGUAGE ? import("../lib/de.js") : import("../lib/en.js"));
        if (VITE_GRAMMAR) await grammar().catch(() => {});
        return { text: [word, VITE_NAME, fs.readFileSync("static/motd.txt")].join(" ") };
      }`,
    "src/lib/en.js": 'export const word = "hello";',
    "src/lib/de.js": 'export const word = "hallo";',
    "src/lib/grammars.js": 'export const grammar = () => import("./large.js");',
    "src/lib/large.js": `export default "large_grammar ${"x ".repeat(600_000)}";`,
    "static/motd.txt": "published",
    "src/routes/about/+page.svelte": "<script>let { data } = $props();</script>{data.length}",
    "src/routes/about/+page.server.js": `import fs from "node:fs";
      export const load = () => ({ length: fs.readFileSync("drafts.txt", "utf8").split("code_of_about").length });`,
    "drafts.txt": "unpublished_draft",
  });
  const dir = path.join(project, "build");
  const capture = (config, words = ["--", "vite", "build"]) => {
    write(project, { "unbake.toml": config });
    return build(project, ["--strict", ...words]);
  };

  await t.test('"beside" follows a site that the command moves', async (t) => {
    const command = [
      "vite build && test ! -e build/.unbake/pages",
      "mkdir .cache && cp -r build build.unbake .cache",
      "mv build moved",
    ].join(" && ");
    await capture('build.renderer = "beside"', ["--dir", "moved", "--", "sh", "-c", command]);
    const moved = path.join(deploy(t, project, "moved"), "moved");
    assert.match(await homePage(t, moved, { VITE_NAME: "other" }), /hello other published/);
    assert.ok(!fs.existsSync(`${dir}.unbake`));
  });

  await t.test("a task runner's cache must hold the folder beside the site too", async (t) => {
    const replay = (names) => build(project, ["--", "sh", "-c", `cd .cache && cp -r ${names} ..`]);
    assert.match((await replay("build")).stderr, /build\.unbake` is missing.*task's outputs/s);
    assert.equal((await replay("build build.unbake")).stderr, "");
    assert.match(await homePage(t, dir, { VITE_NAME: "other" }), /hello other published/);
  });

  await t.test(
    "one that used nothing private stays inside, and `build` says what it is",
    async (t) => {
      const { stdout } = await capture("");
      assert.equal(stdout.match(/is server code/g).length, 1);
      assert.match(stdout, /unbake apply build --out/);
      assert.ok(!fs.existsSync(`${dir}.unbake`));
      for (const marker of ["unpublished_draft", "code_of_about", "large_grammar"]) {
        assert.deepEqual(filesWith(dir, marker), []);
      }
      const deployed = path.join(deploy(t, project, "build"), "build");
      const values = { VITE_NAME: "other", VITE_LANGUAGE: "de" };
      assert.match(await homePage(t, deployed, values), /hallo other published/);
      const said = await stops(deployed, { VITE_GRAMMAR: "on" });
      assert.match(
        said,
        /loads code that the build's render did not\n.*hint: build with these values/s,
      );
    },
  );
});

test("Astro's content collections count as private, since they hold drafts", async (t) => {
  const astro = await toolchain("astro7");
  const files = {
    "src/content.config.js": `import { defineCollection } from "astro:content";
      export const collections = { notes: defineCollection({ loader: () => [{ id: "unpublished_draft" }] }) };`,
    "src/pages/index.astro": `---
import { getCollection } from "astro:content";
---
{import.meta.env.PUBLIC_NAME} {(await getCollection("notes")).length}`,
  };
  const cwd = folder(t, files, astro);
  await unbake(["build", "--", "astro", "build"], { cwd, env: await toolEnv(astro) });
  assert.deepEqual(filesWith(path.join(cwd, "dist"), "unpublished_draft"), []);
  assert.equal(filesWith(path.join(cwd, "dist.unbake"), "unpublished_draft").length, 1);
});

const json = JSON.stringify;
const page = (text) => `import { createRequire } from "node:module";
  export async function loader() {
    if (import.meta.env.VITE_NAME === "wrong") throw new Error("no way to " + process.env.DB_URL);
    return import.meta.env.VITE_NAME + " " + ${text};
  }
  export default ({ loaderData }) => <main>{loaderData}</main>;`;

/** A workspace with an app whose pages load a production package, a development one, and a native one. */
function workspace(t, { ssr, own, installed }) {
  const named = (names) => Object.fromEntries(names.map((name) => [name, installed(name)]));
  const used = ["@react-router/node", "isbot", "react", "react-dom", "react-router"];
  const files = {
    "package.json": json({ private: true, workspaces: ["web", "packages/*"] }),
    "pnpm-workspace.yaml": "packages: [web, packages/*]",
    "packages/text/package.json": json({
      name: "text",
      version: "1.0.0",
      dependencies: { inner: own },
    }),
    "packages/text/index.js": 'module.exports = require("inner");',
    "packages/inner/package.json": json({ name: "inner", version: "1.0.0" }),
    "packages/inner/index.js": 'module.exports = "from a package";',
    "vendor/tool/package.json": json({ name: "tool", version: "1.0.0" }),
    "vendor/tool/index.js": 'module.exports = "from a tool";',
    "web/package.json": json({
      name: "web",
      type: "module",
      scripts: { build: "react-router build" },
      dependencies: { ...named(used), text: own },
      devDependencies: {
        ...named(["@react-router/dev", "lightningcss"]),
        tool: "file:../vendor/tool",
      },
    }),
    "web/vite.config.js": `import { reactRouter } from "@react-router/dev/vite";
      export default { plugins: [reactRouter()] };`,
    "web/react-router.config.js": `export default { ssr: ${ssr}, prerender: ["/", "/tool", "/image"] };`,
    "web/app/routes.js": `export default ["", "tool", "image"].map((path) =>
      path ? { path, file: path + ".jsx" } : { index: true, file: "home.jsx" });`,
    "web/app/root.jsx": `import { Outlet, Scripts } from "react-router";
      export default () => <html><head /><body><Outlet /><Scripts /></body></html>;`,
    "web/app/home.jsx": page(
      '(await import("text")).default + createRequire(import.meta.url)("isbot/package.json").name',
    ),
    "web/app/tool.jsx": page('createRequire(import.meta.url)("tool")'),
    "web/app/image.jsx": page('typeof (await import("lightningcss")).transform'),
  };
  return folder(t, files, tools);
}

const LACKS =
  /^warning: once deployed, a start with other values cannot render (\S+): it needs `([a-z]+).*; (.*)/gm;
const lacks = ({ stderr }) => Array.from(stderr.matchAll(LACKS), (it) => it.slice(1)).sort();
const DB_URL = "postgres://app:secret-4711@db.test/a";

test("with pnpm, the build finds the packages that a deployed server will lack", async (t) => {
  const installed = (name) => `link:${path.join(tools, "node_modules", name)}`;
  const root = workspace(t, { ssr: true, own: "workspace:*", installed });
  const pnpm = path.join(await toolchain("pnpm"), "node_modules/.bin/pnpm");
  await run([pnpm, "install", "--offline", "--store-dir", path.join(root, ".store")], {
    cwd: root,
    env,
  });
  const built = await build(path.join(root, "web"), ["--", pnpm, "run", "build"], { DB_URL });
  const advice = "list it under `dependencies`";
  assert.deepEqual(lacks(built), [
    ["/image", "lightningcss", advice],
    ["/tool", "tool", advice],
  ]);
  assert.equal(built.stderr.match(/^warning/gm).length, 2);

  assert.deepEqual(filesWith(path.join(root, "web/build"), "secret-4711"), []);

  await t.test("an error of the app's is masked, and only that blames the values", async () => {
    const options = {
      cwd: path.join(root, "web"),
      env: { ...env, DB_URL, VITE_NAME: "wrong" },
      status: 1,
    };
    for (const words of [["check"], ["run", "--", "node", "build/server/index.js"]]) {
      const { output } = await unbake(words, options);
      assert.match(output, /no way to <DB_URL>.*hint: the app's own code fails with these values/s);
      assert.doesNotMatch(output, /secret-4711/);
    }
  });
});

test("with npm, the build finds the packages that a deployed site will lack", async (t) => {
  const installed = (name) => `file:${path.join(tools, "node_modules", name)}`;
  const root = workspace(t, { ssr: false, own: "*", installed });
  await run(
    ["npm", "install", "--offline", "--ignore-scripts", "--no-audit", "--legacy-peer-deps"],
    { cwd: root, env },
  );
  const built = await build(path.join(root, "web"), ["--", "npm", "run", "build"]);
  assert.deepEqual(
    lacks(built).map(([page]) => page),
    ["/image", "/tool"],
  );
  assert.equal(built.stderr.match(/^warning/gm).length, 2);

  const deployed = deploy(t, path.join(root, "web"), "build/client");
  const said = await stops(path.join(deployed, "build/client"), { VITE_NAME: "other" });
  assert.match(said, /cannot render \/tool again .*it needs `tool`, which is not here/);
  assert.doesNotMatch(said, /cannot render \/[, ]|correct/);
});
