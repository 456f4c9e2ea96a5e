// Builds that cannot be captured fail, and say why.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { folder, toolchain, write } from "../support/folders.js";
import { capture, installNext } from "./support.js";

test("refuses a build", async (t) => {
  const files = { "package.json": "{}", "pages/index.js": "export default () => null;" };
  const cwd = folder(t, files, path.dirname(await toolchain("next16")));
  await installNext(cwd, "next16");
  const refused = async (flags = [], env = {}) => {
    const build = ["node", "node_modules/next/dist/bin/next", "build", ...flags];
    const { stderr } = await capture(build, { cwd, env, status: 1 });
    assert.ok(!fs.existsSync(path.join(cwd, ".next/.unbake")));
    assert.doesNotMatch(stderr, /^\s+at /m);
    return stderr;
  };
  /** Renames `word` in files of Next.js, until `t` ends. */
  const rename = (t, word, names, other = "renamed") => {
    for (const name of names.map((it) => `node_modules/next/dist/${it}`)) {
      const text = fs.readFileSync(path.join(cwd, name), "utf8");
      // The file is a hard link to the toolchain's.
      fs.rmSync(path.join(cwd, name));
      write(cwd, { [name]: text.replaceAll(word, other) });
      t.after(() => write(cwd, { [name]: text }));
    }
  };

  await t.test("that is split in two", async () => {
    assert.match(await refused(["--experimental-build-mode", "compile"]), /leave the flag out/);
  });

  await t.test("whose base path would be a sample value", async (t) => {
    const own = {
      "next.config.js": "module.exports = { basePath: process.env.NEXT_PUBLIC_BASE && '/ui' };",
      "unbake.toml": "[vars.NEXT_PUBLIC_BASE]\nrequired = true\n",
    };
    write(cwd, own);
    t.after(() => Object.keys(own).forEach((name) => fs.rmSync(path.join(cwd, name))));
    assert.match(await refused(), /`NEXT_PUBLIC_BASE` needs its real value.*`basePath`/);
  });

  await t.test("by Next.js 14", async (t) => {
    rename(t, /16\.\d+\.\d+/g, ["../package.json"], "14.2.0");
    assert.match(await refused(), /Next\.js 14\.2\.0: 15\.\d+ is the oldest/);
  });

  await t.test("by a Next.js whose server has changed", async (t) => {
    rename(t, "setupFsCheck", [
      "server/lib/router-utils/filesystem.js",
      "server/lib/router-server.js",
    ]);
    assert.match(
      await refused(),
      /cannot capture Next\.js 16\.\S+ its server finds its files in another way.*hint/s,
    );
  });

  await t.test("by a Next.js that prerenders elsewhere", async (t) => {
    rename(t, "loadComponents", [
      "server/load-components.js",
      "export/worker.js",
      "build/utils.js",
    ]);
    assert.match(await refused(), /its pages are prerendered elsewhere/);
  });

  await t.test("by a Next.js that defines variables elsewhere", async (t) => {
    rename(t, "getDefineEnv", ["build/define-env.js", "build/swc/index.js"]);
    assert.match(await refused(), /no longer defines `process\.env` where we expect/);
  });
});
