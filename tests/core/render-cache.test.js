// A server's start keeps the pages that it has rendered, for the next start with the same values.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { carry } from "../../npm/src/core/carry.cjs";
import { digest } from "../../npm/src/core/values.cjs";
import { run } from "../support/commands.js";
import { folder, write } from "../support/folders.js";

const reach = { pages: ["/"], digest: digest("built"), withheld: false };
const BUILD = {
  "entry.cjs": '"./.unbake/code/server/start.cjs";',
  "index.html": "built",
  ".unbake/server.json": JSON.stringify({ entry: "entry.cjs", withheld: {} }),
  ".unbake/manifest.json": JSON.stringify({
    vars: {},
    prefixes: ["PUBLIC_"],
    server: { code: ".unbake/code/server" },
    prerendered: { files: ["index.html"], vars: { PUBLIC_NAME: reach }, anyPublic: [] },
  }),
  ".unbake/pages/record.json": JSON.stringify({
    global: "lookUp",
    root: ".",
    pages: [{ path: "/", files: ["index.html"] }],
    seen: {},
    files: { root: ".", facts: {}, tree: [] },
  }),
  ".unbake/pages/renderer/index.mjs": `export default () => () => {
    if (process.env.DB_PASSWORD) throw new Error("refused " + process.env.DB_PASSWORD);
    return { "index.html": process.env.PUBLIC_NAME + " " + Math.random() };
  };`,
};

test("the cache of renders", async (t) => {
  const dir = folder(t, BUILD);
  carry(dir, ["server/check.cjs", "server/prepare.cjs"]);
  const cache = path.join(dir, ".unbake/cache");
  const script = `const { rendered } = require("./.unbake/code/server/prepare.cjs").prepare(process.cwd());
    console.error(atob(rendered.files["index.html"]));`;
  const start = (env) => run(["node", "-e", script], { cwd: dir, env });
  const check = (env) => run(["node", ".unbake/code/server/check.cjs"], { cwd: dir, env });
  const qa = { PUBLIC_NAME: "qa" };

  await t.test("is not written by a check", async () => {
    assert.equal((await check(qa)).output, "");
    assert.ok(!fs.existsSync(cache));
    assert.match((await check({ ...qa, DB_PASSWORD: "hunter2" })).output, /refused <DB_PASSWORD>/);
  });

  const first = await start(qa);
  assert.match(first.stdout, /^unbake: rendered 1 page for PUBLIC_NAME/);

  await t.test("serves a restart, and no other values", async () => {
    const again = await start({ ...qa, PORT: "1" });
    assert.deepEqual([again.stdout, again.stderr], ["", first.stderr]);
    assert.match((await start({ PUBLIC_NAME: "live" })).stderr, /^live /);
  });

  await t.test("does not serve another release", async () => {
    fs.appendFileSync(path.join(dir, ".unbake/pages/renderer/index.mjs"), "// changed");
    assert.notEqual((await start(qa)).stderr, first.stderr);
  });

  await t.test("is passed over if it is damaged, or cannot be written", async () => {
    for (const name of fs.readdirSync(cache, { recursive: true })) {
      if (name.endsWith(".json")) write(cache, { [name]: '{"files":' });
    }
    assert.match((await start(qa)).output, /rendered 1 page.*qa /s);
    fs.rmSync(cache, { recursive: true });
    fs.writeFileSync(cache, "");
    assert.match((await start(qa)).output, /rendered 1 page.*qa /s);
  });
});
