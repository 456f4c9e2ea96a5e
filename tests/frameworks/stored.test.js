// A SvelteKit server and a static site that the release with the hook on Node's HTTP server captured.
// tests/stored has all that this release wrote, and the runtime that it put into the app's script.
// SvelteKit's own code is compiled here, with the look-up that the release put in the variable's place.
// The stored renderer imports that code, where the real one had it bundled.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { binary, repository, run, serve, unbake } from "../support/commands.js";
import { app, folder, readTree, toolchain, write } from "../support/folders.js";
import { observe, startNode, toolEnv } from "./support.js";

const STORED = path.join(repository, "tests/stored/format-1/sveltekit");
const stored = (name) => readTree(path.join(STORED, name));

const GLOBAL = "__unbake_87b04e";
const AS_CAPTURED = `import config from "./vite.config.js";
  const lookUp = '(globalThis.${GLOBAL} ?? (() => "built"))("unbake:VITE_NAME")';
  const storedName = {
    name: "stored-name",
    outputOptions: (it) => ({ ...it, entryFileNames: it.entryFileNames.replace("[hash]", "DhKwsobi") }),
    applyToEnvironment: (it) => it.name === "client",
  };
  export default { plugins: [config.plugins, storedName], define: { "import.meta.env.VITE_NAME": lookUp } };`;

test("stored SvelteKit builds", async (t) => {
  const env = await toolEnv(await toolchain("frameworks-vite8"));
  const project = await app(t, "frameworks-vite8", {
    ...stored("source"),
    "captured.config.js": AS_CAPTURED,
  });
  await run(["vite", "build", "--config", "captured.config.js"], { cwd: project, env });
  const build = path.join(project, "build");
  const script = path.join(build, "client/_app/immutable/bundle.DhKwsobi.js");
  const runtime = fs.readFileSync(path.join(STORED, "runtime.js"), "utf8");
  fs.writeFileSync(script, runtime + fs.readFileSync(script, "utf8"));
  // SvelteKit's server has the length of the script compiled in.
  const table = path.join(build, "adapter-node.js");
  const longer = (_, start, size) => start + (Number(size) + Buffer.byteLength(runtime));
  const lengths = fs.readFileSync(table, "utf8").replace(/(bundle[^{}]*size\\":)(\d+)/, longer);
  fs.writeFileSync(table, lengths);

  /** A deployment of the stored files, on top of a copy of `compiled`. */
  function restore(t, kind, compiled) {
    const root = folder(t, { "package.json": '{ "type": "module" }' });
    const dir = path.join(root, "build");
    fs.cpSync(compiled, dir, { recursive: true });
    write(dir, stored(kind));
    const renderer = path.join(dir, ".unbake/pages/renderer/compiled");
    fs.cpSync(path.join(project, ".svelte-kit/output/server"), renderer, { recursive: true });
    return { root, dir };
  }
  const values = { ...env, VITE_NAME: "QA" };
  async function assertFollows(t, url, routes) {
    const visits = routes.map((it) => [it]);
    for (const { sent, hydrated, errors } of Object.values(
      (await observe(t, url, visits)).results,
    )) {
      assert.deepEqual([sent.content[0], hydrated.content, errors], ["QA", ["QA", "QA"], []]);
    }
  }

  await t.test("the server starts under --strict, with the advice to build again", async (t) => {
    const { root, dir } = restore(t, "server", build);
    const command = [binary, "run", "--strict", "--", "node", "build"];
    const server = await startNode(t, command, { cwd: root, env: values });
    await assertFollows(t, server.url, ["/", "/live"]);
    const checked = await unbake(["check", "--strict", dir], { env: values });
    for (const said of [server.heard.stderr, checked.stderr]) {
      assert.match(said, /^warning: .* freezes [^]*hint: build it again/);
    }
  });

  await t.test("the site is rendered again, by `serve` and by `apply`", async (t) => {
    const { dir } = restore(t, "site", path.join(build, "client"));
    const server = await serve(t, ["--strict", dir], { env: values });
    await assertFollows(t, server.url, ["/"]);
    await unbake(["apply", "--strict", dir, "--in-place"], { env: values });
    assert.match(fs.readFileSync(path.join(dir, "index.html"), "utf8"), /<main>QA<\/main>/);
  });
});
