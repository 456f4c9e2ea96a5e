// The commands that need no Node, on any system. scripts/cross-check runs this on another system's
// binary, UNBAKE_FOREIGN, under UNBAKE_EMULATOR.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { AMD64, project } from "../ship/support/images.js";
import { binary, run, start } from "../support/commands.js";
import { folder, readTree } from "../support/folders.js";

const { UNBAKE_EMULATOR: emulator, UNBAKE_FOREIGN: foreign } = process.env;
const unbake = emulator ? [emulator, foreign] : [binary];
const isWindows = emulator === "wine" || process.platform === "win32";

const API = "https://api.example/?a=</script>ü";
const site = (t) =>
  folder(t, {
    "unbake.toml": `placeholders = ["BAKED_{name}"]\r\nvars.VITE_API = { type = "url", required = true }\r\n`,
    "my values.env": `VITE_API="${API}"\r\n`,
    "dist/index.html": "<title>Shop</title>",
    "dist/assets/deep/app.js": 'fetch("BAKED_VITE_API")',
    "dist/.secret": "hidden",
    "outside.txt": "hidden",
    "tool.cmd": "@echo %GREETING% %~1\r\n@exit /b 7\r\n",
  });
const VALUES = ["--env-file", "my values.env"];
const options = (cwd, more, env) => ({ cwd, env: { ...process.env, ...env }, ...more });
const fetched = (code) => new Function("fetch", `return ${code}`)(String);

test("check shows a value, and refuses a missing one", async (t) => {
  const cwd = site(t);
  const { stdout } = await run([...unbake, "check", "--format=json", ...VALUES], options(cwd));
  const [{ name, value }] = JSON.parse(stdout).variables;
  assert.deepEqual([name, value], ["VITE_API", API]);
  assert.match(stdout, /"assets\/deep\/app\.js"/);
  assert.match((await run([...unbake, "check"], options(cwd, { status: 1 }))).stderr, /VITE_API/);
});

test("apply writes a folder, again over it, and in place", async (t) => {
  const cwd = site(t);
  const script = (dir) => fetched(readTree(path.join(cwd, dir, "assets/deep"))["app.js"]);
  for (const api of ["https://first.example", API]) {
    for (const where of ["--out=out", "--in-place"]) {
      await run([...unbake, "apply", "dist", where], options(cwd, {}, { VITE_API: api }));
    }
    assert.deepEqual([script("out"), script("dist")], [api, api]);
  }
});

test("serve fills, compresses, falls back, and keeps to its folder", async (t) => {
  const cwd = site(t);
  const large = "let a = 1;\n".repeat(50_000);
  fs.writeFileSync(path.join(cwd, "dist/large.js"), large);
  const command = [...unbake, "serve", "dist", "--port=0", ...VALUES];
  const { match, stop } = await start(t, command, /http:\/\/127\.0\.0\.1:(\d+)\D/, options(cwd));
  const get = (name, headers) => fetch(`http://127.0.0.1:${match[1]}${name}`, { headers });
  try {
    assert.equal(fetched(await (await get("/assets/deep/app.js")).text()), API);
    assert.match(await (await get("/orders/7", { accept: "text/html" })).text(), /Shop/);
    for (const coding of ["identity", "gzip", "br"]) {
      assert.equal(await (await get("/large.js", { "accept-encoding": coding })).text(), large);
    }
    for (const name of ["/.secret", "/..%5Coutside.txt", "/assets%5C..%5C.secret"]) {
      assert.doesNotMatch(await (await get(name)).text(), /hidden/);
    }
    await run([...unbake, "health", `--port=${match[1]}`], options(cwd));
  } finally {
    // Windows removes no folder that a process is in.
    await stop();
  }
});

test("run passes on values, words and the status, on Windows through a .cmd shim", async (t) => {
  const cwd = site(t);
  fs.writeFileSync(path.join(cwd, "more.env"), "GREETING=hello");
  const tool = isWindows ? ["./tool"] : ["sh", "-c", 'echo "$GREETING $0"; exit 7'];
  const command = [...unbake, "run", ...VALUES, "--env-file=more.env", "--", ...tool, "two words"];
  assert.equal((await run(command, options(cwd, { status: 7 }))).stdout.trim(), "hello two words");
});

test("image gives the digest that it gives on every system", async (t) => {
  const cwd = project(t, { "dist/assets/deep/ü.js": "let a;".repeat(400_000) });
  const command = ["image", "--tag=shop", "--out=out/shop.tar", ...AMD64];
  const { stdout } = await run([...unbake, ...command], options(cwd));
  assert.match(stdout, /^sha256:\w{64}\n$/);
  assert.equal(stdout, (await run([binary, ...command], options(cwd))).stdout);
});
