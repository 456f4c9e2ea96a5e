// The adapters with Windows' paths, on any system: each is loaded with `path.win32` for `path`.

import assert from "node:assert/strict";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { compileFunction } from "node:vm";
import { repository } from "../support/commands.js";

const SOURCE = path.join(repository, "npm/src");
const r = String.raw;

/** `modules` take the place of those that it asks for, and `globals` of those that it names. */
function load(name, modules = {}, globals = {}) {
  const file = path.join(SOURCE, name);
  const real = createRequire(file);
  const all = { "node:path": path.win32, ...modules };
  const __filename = path.win32.join(r`C:\Temp\unbake-1\adapters`, name);
  const scope = {
    module: {},
    require: Object.assign((id) => all[id] ?? real(id), { resolve: real.resolve, cache: {} }),
    __filename,
    __dirname: path.win32.dirname(__filename),
    ...globals,
  };
  compileFunction(fs.readFileSync(file, "utf8"), Object.keys(scope))(...Object.values(scope));
  return scope.module.exports;
}

test("a source file is named from the project, with slashes", () => {
  const findings = new (load("core/findings.cjs").Findings)(r`C:\my app`);
  for (const id of [r`C:\my app\src\a.ts`, "C:/my app/src/a.ts?raw", r`c:\my app\src\a.ts`]) {
    assert.equal(findings.relative(id), "src/a.ts");
  }
  assert.equal(findings.relative(r`D:\lib\a.ts`), "D:/lib/a.ts");
});

test("an output is inside the named site whatever the drive letter's case", () => {
  const session = { settings: () => ({ dir: r`C:\app\site` }) };
  const { baseKind } = load("core/findings.cjs", { "./session.cjs": session });
  const dirs = [r`c:\app\site\js`, "C:/app/site/js", r`C:\app\site`, r`C:\app\site2`, r`D:\a`];
  assert.deepEqual(
    dirs.map((dir) => baseKind("/", dir)),
    ["never", "never", "marked", "marked", "marked"],
  );
});

test("the project's files are told from packages and from ours", () => {
  const witness = load("core/observe/witness.cjs");
  assert.ok(witness.isOwn(r`C:\app\vite.config.ts`));
  assert.ok(!witness.isOwn(r`C:\app\node_modules\vite\dist\node\cli.js`));
  assert.ok(!witness.isOwn(r`C:\Temp\unbake-1\adapters\preload.cjs`));
  const { mustLoadAgain } = load("core/observe/fresh.cjs", { "./witness.cjs": witness });
  const preset = "C:\\app\\node_modules\\@team\\preset\\";
  assert.ok(mustLoadAgain(r`${preset}lib\a.js`, [preset]));
  assert.ok(!mustLoadAgain(r`C:\app\node_modules\@team\other\a.js`, [preset]));
});

test("a bundler's module is noticed when it loads", () => {
  const prototype = { _compile() {} };
  const seen = [];
  const { onLoad } = load("core/modules.cjs", { "node:module": { prototype } });
  onLoad("/webpack/lib/index.js", (_, file) => void seen.push(file));
  const files = [r`C:\app\node_modules\webpack\lib\index.js`, r`C:\app\not-webpack\lib\index.js`];
  for (const filename of files) prototype._compile.call({ filename });
  assert.deepEqual(seen, [files[0]]);
});

test("Vite is hooked in the process that its .cmd shim starts, and npm is not", () => {
  const isHooked = (script) => {
    const globals = { process: { argv: ["node.exe", script], versions: {} }, globalThis: {} };
    load("bundlers/vite/attach.cjs", { "node:module": {} }, globals).attach();
    return Symbol.for("unbake.wrap") in globals.globalThis;
  };
  assert.ok(isHooked(r`C:\app\node_modules\.bin\\..\vite\bin\vite.js`));
  assert.ok(!isHooked(r`C:\Program Files\nodejs\node_modules\npm\bin\npm-cli.js`));
});

test("the launcher takes unbake.exe from PATH, and never its own .cmd shim", () => {
  const there = [r`C:\app\node_modules\.bin\unbake.cmd`, r`D:\my tools\unbake.exe`];
  const accessSync = (file) => assert.ok(there.includes(file));
  const files = { accessSync, constants: {}, openSync() {}, readSync() {}, closeSync() {} };
  const env = { PATH: r`C:\app\node_modules\.bin;;D:\my tools` };
  const process = { platform: "win32", arch: "x64", env };
  assert.equal(load("binary.cjs", { "node:fs": files }, { process }).findBinary(), there[1]);
});

test("an observed config may ask git through cmd.exe, and run nothing else", () => {
  const prototype = { spawn: (options) => options };
  const modules = {
    "node:child_process": { ChildProcess: { prototype } },
    "node:fs": { promises: {}, constants: {} },
    "node:net": { Socket: class {} },
  };
  load("core/observe/effects.cjs", modules, {
    globalThis: {},
    Date: class extends Date {},
  }).blockEffects({});
  const file = r`C:\WINDOWS\system32\cmd.exe`;
  const exec = (command) => {
    const args = [file, "/d", "/s", "/c", `"${command}"`];
    return prototype.spawn({ file, args, windowsVerbatimArguments: true });
  };
  assert.equal(exec("git rev-parse HEAD").file, file);
  assert.equal(exec("git describe").file, file);
  for (const command of ["git push", "git log & del a", "deploy.cmd"]) {
    const started = exec(command);
    assert.deepEqual([started.file, started.windowsVerbatimArguments], [process.execPath, false]);
  }
});

test("a file is inside a folder whatever the slashes and the drive letter's case", () => {
  const { isInside } = load("core/files.cjs");
  assert.ok(isInside(r`C:\app\.next\a.js`, "c:/app"));
  assert.ok(isInside(r`C:\app`, "C:\\"));
  assert.ok(!isInside(r`C:\app2\a.js`, r`C:\app`));
  assert.ok(!isInside(r`D:\app\a.js`, r`C:\app`));
});
