// A later release of a framework may spell its internals in another way. Each test makes such an edit,
// with the same meaning, in a copy of the framework. The build must then be right, or be refused.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { QUICK, generate } from "../bundlers/angular-apps.js";
import { binary, run, unbake } from "../support/commands.js";
import { folder, toolchain, write } from "../support/folders.js";
import { observe, startNode, toolEnv } from "./support.js";
import { starter as kitStarter } from "./sveltekit.js";
import { starter as tanStackStarter } from "./tanstack-start.js";

/** An empty project, in a toolchain of its own. `edits` are `[file in node_modules, text, new text]`. */
async function withEdits(t, name, edits) {
  const original = await toolchain(name);
  const tools = folder(t, {}, original);
  const [from, to] = [original, tools].map((it) => path.join(it, "node_modules"));
  // Other tests keep their caches in the hidden folders.
  const packages = fs.readdirSync(from).filter((it) => it === ".bin" || !it.startsWith("."));
  fs.mkdirSync(to);
  await run(["cp", "-al", ...packages, to], { cwd: from });
  for (const [name, text, replacement] of edits) {
    const file = path.join(to, name);
    const code = fs.readFileSync(file, "utf8");
    assert.ok(code.includes(text), `${name} has no ${text}`);
    // The file is a hard link.
    fs.rmSync(file);
    fs.writeFileSync(
      file,
      code.replaceAll(text, () => replacement),
    );
  }
  return { cwd: folder(t, {}, tools), env: await toolEnv(tools) };
}

async function assertRefused({ cwd, env }, command, values, message) {
  const options = { cwd, env: { ...env, ...values }, status: 1 };
  const { stderr } = await unbake(["build", "--no-compress", "--", ...command], options);
  assert.match(stderr, new RegExp(`^error: .*${message.source}`, "m"));
}

const ROUTER = "@react-router/dev/dist/vite.js";
const ROUTER_APP = {
  "package.json":
    '{ "type": "module", "dependencies": { "@react-router/node": "*", "isbot": "*" } }',
  "tsconfig.json": '{ "compilerOptions": { "jsx": "react-jsx" } }',
  "vite.config.js": `import { reactRouter } from "@react-router/dev/vite";
    export default { plugins: [reactRouter()] };`,
  "react-router.config.js": 'export default { prerender: ["/"] };',
  "app/routes.js": 'export default [{ index: true, file: "home.tsx" }];',
  "app/root.tsx": `import { Outlet, Scripts } from "react-router";
    export default () => <html><head /><body><Outlet /><Scripts /></body></html>;`,
  "app/home.tsx": `import { useEffect, useState } from "react";
    export default function Home() {
      const [isReady, setReady] = useState(false);
      useEffect(() => setReady(true), []);
      return <main data-ready={isReady ? "" : undefined}>{import.meta.env.VITE_NAME}</main>;
    }`,
};

test("React Router: `let` for `const` is followed, with a server entry of the app's own", async (t) => {
  const edit = [ROUTER, "export const prerender = ", "export let prerender = "];
  const { cwd, env } = await withEdits(t, "frameworks-vite7", [edit]);
  const entry = 'environments: { ssr: { build: { rollupOptions: { input: "./handler.js" } } } },';
  write(cwd, {
    ...ROUTER_APP,
    "vite.config.js": ROUTER_APP["vite.config.js"].replace("plugins:", `${entry} $&`),
    "react-router.config.js":
      'export default { prerender: ["/"], future: { v8_viteEnvironmentApi: true } };',
    "handler.js": `import { createRequestHandler } from "@react-router/express";
      export const handler = createRequestHandler({ build: () => import("virtual:react-router/server-build") });`,
    "start.js": `import express from "express";
      import { handler } from "./build/server/index.js";
      const { PORT } = process.env;
      express().use(express.static("build/client"), handler).listen(PORT, "127.0.0.1", () => console.log(":" + PORT));`,
  });
  const options = { cwd, env: { ...env, VITE_NAME: "old" } };
  const built = await unbake(["build", "--strict", "--", "react-router", "build"], options);
  assert.match(built.stdout, /VITE_NAME +\/\n/);
  const command = [binary, "run", "--strict", "--", "node", "start.js"];
  const server = await startNode(t, command, { cwd, env: { VITE_NAME: "new" } });
  const { sent, hydrated, errors } = (await observe(t, server.url, [["/"]])).results["/ "];
  assert.deepEqual([sent.content, hydrated.content, errors], [["new"], ["new"], []]);
});

test("React Router: a list of pages that unbake cannot read", async (t) => {
  const edit = [
    ROUTER,
    "JSON.stringify(prerenderPaths)",
    "`Array.from(${JSON.stringify(prerenderPaths)})`",
  ];
  const project = await withEdits(t, "frameworks-vite7", [edit]);
  write(project.cwd, ROUTER_APP);
  await assertRefused(project, ["react-router", "build"], {}, /its list of prerendered pages/);
});

for (const [what, tools, edit, message] of [
  [
    "static variables as `let`",
    "frameworks-vite7",
    ["@sveltejs/kit/src/core/env.js", "`export const ${key} =", "`export let ${key} ="],
    /the export of `PUBLIC_NAME`/,
  ],
  [
    "another way to write the dynamic variables",
    "frameworks-vite7",
    [
      "@sveltejs/kit/src/runtime/server/page/render.js",
      "env: ${load_env_eagerly ? 'null' : s(public_env)}",
      "env: ${load_env_eagerly ? 'null' : JSON.stringify(public_env)}",
    ],
    /writes `\$env\/dynamic\/public`/,
  ],
  [
    "another table of files",
    "frameworks-vite8",
    ["@sveltejs/adapter-node/index.js", "`export const assets =", "`export let assets ="],
    /table of files/,
  ],
]) {
  test(`SvelteKit: ${what}`, async (t) => {
    const project = await withEdits(t, tools, [edit]);
    await kitStarter(
      project.cwd,
      project.env,
      "adapter-node",
      "adapter: adapter({ precompress: false })",
    );
    const page = '<script>import { PUBLIC_NAME } from "$env/static/public";</script>{PUBLIC_NAME}';
    if (tools.endsWith("7")) write(project.cwd, { "src/routes/+page.svelte": page });
    await assertRefused(project, ["vite", "build"], { PUBLIC_NAME: "old" }, message);
  });
}

test("TanStack Start: pages that are not the answers that its build got", async (t) => {
  const edit = [
    "@tanstack/start-plugin-core/dist/esm/prerender.js",
    "(filepath, html)",
    '(filepath, html + "\\n")',
  ];
  const project = await withEdits(t, "frameworks-vite8", [edit]);
  await tanStackStarter(project.cwd, { env: project.env, isStatic: true });
  fs.rmSync(path.join(project.cwd, "src/routes/posts.tsx"));
  const home = path.join(project.cwd, "src/routes/index.tsx");
  fs.writeFileSync(home, fs.readFileSync(home, "utf8").replace('<a href="/posts">a</a>', ""));
  await assertRefused(project, ["vite", "build"], {}, /did not see how client\/index\.html/);
});

test("TanStack Start: a Nitro that does not name its entry, as its early releases", async (t) => {
  const edit = [
    "nitro/dist/_build/common.mjs",
    "serverEntry: serverEntryName ?",
    "other: serverEntryName ?",
  ];
  const { cwd, env } = await withEdits(t, "frameworks-vite8", [edit]);
  await tanStackStarter(cwd, { env, hasNitro: true });
  // Today's Nitro needs that name itself, to prerender.
  const config = path.join(cwd, "vite.config.ts");
  fs.writeFileSync(
    config,
    fs.readFileSync(config, "utf8").replace("enabled: true", "enabled: false"),
  );
  await unbake(["build", "--no-compress", "--", "vite", "build"], { cwd, env });
  const command = [binary, "run", "--", "node", ".output/server/index.mjs"];
  const { url } = await startNode(t, command, {
    cwd,
    env: { ...env, VITE_NAME: "new name", SECRET: "four" },
  });
  assert.match(await (await fetch(`${url}/live`)).text(), /new name/);
});

test("Nuxt: another name for the runtime config", async (t) => {
  const edits = [
    "nitropack/dist/runtime/internal/config.mjs",
    "nitropack/dist/rollup/index.mjs",
    "@nuxt/nitro-server/dist/runtime/runtime-config.mjs",
  ].map((file) => [file, "process.env.RUNTIME_CONFIG", "process.env.INLINE_CONFIG"]);
  const project = await withEdits(t, "nuxt4", edits);
  write(project.cwd, {
    "nuxt.config.ts": `export default { ssr: false, telemetry: false, sourcemap: false,
      runtimeConfig: { public: { name: process.env.NAME } } };`,
    "app/app.vue": "<template><main>{{ $config.public.name }}</main></template>",
  });
  await assertRefused(project, ["nuxt", "generate"], { NAME: "old" }, /RUNTIME_CONFIG/);
});

test("Astro: another name for the function that renders a path", async (t) => {
  const edit = ["astro/dist/core/build/generate.js", "renderPath(", "renderOnePath("];
  const project = await withEdits(t, "astro7", [edit]);
  write(project.cwd, { "src/pages/index.astro": "<main>{import.meta.env.PUBLIC_NAME}</main>" });
  await assertRefused(project, ["astro", "build"], {}, /`renderPath` is not where it was/);
});

test("Angular: one more argument for prerendering", async (t) => {
  const project = await withEdits(t, "angular22", [
    [
      "@angular/build/src/utils/server-rendering/prerender.js",
      "function prerenderPages(",
      "function prerenderPages(locale, ",
    ],
    [
      "@angular/build/src/builders/application/execute-post-bundle.js",
      "prerenderPages)(",
      "prerenderPages)(locale, ",
    ],
  ]);
  await generate(project.cwd, project.env, ["--ssr"], {
    "src/app/app.html": "<main>a page</main>",
  });
  await assertRefused(project, ["ng", "build"], QUICK, /does not call `prerenderPages` as it did/);
});

/** A project in which the package `name` claims to be `version`. */
async function withVersion(t, tools, name, version) {
  const file = `${name}/package.json`;
  const manifest = fs.readFileSync(path.join(await toolchain(tools), "node_modules", file), "utf8");
  const [real] = /"version": ?".*?"/.exec(manifest);
  return withEdits(t, tools, [[file, real, `"version": "${version}"`]]);
}

const ANGULAR_TARGET = {
  builder: "@angular/build:application",
  options: { browser: "main.ts", tsConfig: "tsconfig.json", outputPath: "dist" },
};
const ANGULAR_APP = { projectType: "application", root: "", targets: { build: ANGULAR_TARGET } };

for (const [release, tools, name, command, files] of [
  ["Nuxt 3.17.0", "nuxt4", "nuxt", ["nuxt", "build"], { "nuxt.config.ts": "export default {};" }],
  ["Astro 5.1.9", "astro5", "astro", ["astro", "build"], {}],
  ["Vite 3.2.0", "vite5", "vite", ["vite", "build"], { "index.html": "" }],
  [
    "Angular 17.3.0",
    "angular",
    "@angular/build",
    ["ng", "build"],
    { "angular.json": JSON.stringify({ version: 1, projects: { app: ANGULAR_APP } }) },
  ],
]) {
  test(`${release} is refused before it builds`, async (t) => {
    const project = await withVersion(t, tools, name, release.split(" ")[1]);
    write(project.cwd, { "package.json": '{ "type": "module" }', ...files });
    await assertRefused(project, command, {}, new RegExp(`${release}: [\\d.]+ is the oldest`));
    const outputs = fs.readdirSync(project.cwd).filter((it) => /^(dist|\.output)$/.test(it));
    assert.deepEqual(outputs, []);
  });
}

test("a release that is too old for an app may still build a library", async (t) => {
  const project = await withVersion(t, "vite5", "vite", "3.2.0");
  write(project.cwd, {
    "vite.config.mjs":
      'export default { build: { lib: { entry: "lib.js", formats: ["es"], fileName: "lib" } } };',
    "package.json": '{ "type": "module" }',
    "lib.js": "export const one = 1;",
  });
  await unbake(["build", "--", "vite", "build"], project);
  assert.ok(fs.existsSync(path.join(project.cwd, "dist/lib.js")));
});
