// What a framework compiles in, or builds for somewhere else.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { binary, serve, unbake } from "../support/commands.js";
import { folder, readTree, toolchain, write } from "../support/folders.js";
import { observe, startNode, toolEnv } from "./support.js";
import { starter } from "./sveltekit.js";

const tools = await toolchain("frameworks-vite8");
const env = await toolEnv(tools);
const build = (cwd, values, status) =>
  unbake(["build", "--no-compress", "--", "vite", "build"], {
    cwd,
    env: { ...env, ...values },
    status,
  });

const PAGE = `<script>
    import { onMount } from "svelte";
    import * as env from "$app/env/public";
    let text = $state("");
    onMount(() => void (text = import.meta.env.VITE_NAME + env.PUBLIC_LIVE));
  </script>
  <main>{import.meta.env.VITE_NAME}</main><footer data-ready={text ? "" : undefined}>{text}</footer>`;

async function kitApp(t, adapter, options, layout) {
  const project = folder(t, {}, tools);
  await starter(project, env, adapter, options);
  write(project, {
    "src/env.ts": "export const variables = { PUBLIC_LIVE: { public: true } };",
    "src/routes/+layout.js": layout,
    "src/routes/+page.svelte": PAGE,
  });
  return project;
}

test("a base path is named as fixed, and pages follow under it", async (t) => {
  const options =
    "adapter: adapter({ precompress: false }), paths: { base: process.env.PUBLIC_BASE }";
  const project = await kitApp(t, "adapter-node", options, "export const prerender = true;");
  await build(project, { PUBLIC_BASE: "/docs", VITE_NAME: "a", PUBLIC_LIVE: "1" });
  const values = { VITE_NAME: "b", PUBLIC_LIVE: "2" };
  const command = [binary, "run", "--", "node", "build"];
  const server = await startNode(t, command, { cwd: project, env: values });
  const { results } = await observe(t, server.url, [["/docs/"]]);
  assert.deepEqual(
    [results["/docs/ "].sent.content[0], results["/docs/ "].hydrated.content],
    ["b", ["b", "b2"]],
  );

  const at = { cwd: project, env: { ...env, ...values } };
  const moved = await unbake(["run", "--base-path", "/ui", "--", "true"], { ...at, status: 1 });
  assert.match(moved.stderr, /\/docs/);
  const other = await unbake(["check"], {
    ...at,
    env: { ...at.env, PUBLIC_BASE: "/ui" },
    status: 1,
  });
  assert.match(other.stderr, /`PUBLIC_BASE` was fixed .*base path/);
});

test("a single-page app whose page reads nothing keeps no renderer, and needs no Node", async (t) => {
  const options = 'adapter: adapter({ fallback: "200.html", precompress: true })';
  const project = await kitApp(t, "adapter-static", options, "export const ssr = false;");
  await build(project, { VITE_NAME: "a", PUBLIC_LIVE: "1" });
  const dir = path.join(project, "build");
  assert.deepEqual(
    Object.keys(readTree(dir)).filter((it) => /^\.unbake.(pages|code)/.test(it)),
    [],
  );
  const server = await serve(t, [dir], {
    env: { PATH: "/nowhere", VITE_NAME: "b", PUBLIC_LIVE: "2" },
  });
  const { results } = await observe(t, server.url, [["/"]]);
  assert.deepEqual([results["/ "].hydrated.content, results["/ "].errors], [["b", "b2"], []]);
});

test("a site keeps no renderer that holds a secret, and its pages then stop a start", async (t) => {
  const project = await kitApp(t, "adapter-static", "", "export const prerender = true;");
  const config = fs.readFileSync(path.join(project, "vite.config.ts"), "utf8");
  write(project, {
    "vite.config.ts": config.replace(
      "plugins:",
      "define: { AUTH: `'Bearer ${process.env.CMS_TOKEN}'` }, plugins:",
    ),
    "src/routes/+page.server.js": "export const load = () => ({ parts: AUTH.split(' ').length });",
  });
  const { stderr } = await build(project, {
    VITE_NAME: "a",
    PUBLIC_LIVE: "1",
    CMS_TOKEN: "canary-token-1",
  });
  assert.match(stderr, /their code holds the value of CMS_TOKEN/);
  const dir = path.join(project, "build");
  assert.ok(!Object.values(readTree(dir)).join().includes("canary"));
  const checked = await unbake(["check", dir], { env: { ...env, VITE_NAME: "b" }, status: 1 });
  assert.match(checked.stderr, /cannot render \/ again for this value of VITE_NAME/);
});

test("another host's adapter is refused, and its output is a plain build's", async (t) => {
  const adapter = '{ name: "@sveltejs/adapter-vercel", adapt: (it) => void it.writeClient("out") }';
  const project = await kitApp(t, "adapter-node", `adapter: ${adapter}`, "");
  const { stderr } = await build(project, { VITE_NAME: "plain name", PUBLIC_LIVE: "1" }, 1);
  assert.match(stderr, /SvelteKit 3\.\S+ uses @sveltejs\/adapter-vercel/);
  const text = Object.values(readTree(path.join(project, "out"))).join();
  assert.deepEqual([text.includes("plain name"), text.includes("__unbake")], [true, false]);
});

for (const [what, plugins, files, message] of [
  [
    "moved internals",
    ["react-router"],
    {},
    /React Router 8\.\S+: its resolved config is not where/,
  ],
  ["another host's plugin", ["react-router", "vite-plugin-cloudflare"], {}, /plugin of cloudflare/],
  [
    "a release that lacks what we rely on",
    ["react-router"],
    { "node_modules/@react-router/dev/package.json": '{ "version": "9.0.0" }' },
    /does not know this build of React Router 9\.0\.0/,
  ],
]) {
  test(`a build with ${what} is refused`, async (t) => {
    const config = `export default { plugins: ${JSON.stringify(plugins.map((name) => ({ name })))} };`;
    const project = folder(t, { ...files, "index.html": "", "vite.config.mjs": config }, tools);
    assert.match((await build(project, {}, 1)).stderr, message);
    assert.ok(!fs.existsSync(path.join(project, "dist/.unbake")));
  });
}
