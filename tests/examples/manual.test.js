// The README, the first steps and the recipe for S3, typed into the Vite example.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { run, serve, start, unbake } from "../support/commands.js";
import { commandsOf, example, follow, pathWith, viteShop } from "../support/examples.js";
import { readTree, write } from "../support/folders.js";
import { blocks } from "../support/manual.js";

const QA = ["Shop (development)", "Orders come from https://qa.example/orders?limit=20"];

test("the README shows what its commands print", async (t) => {
  const printed = [];
  const url = await follow(t, "README.md", "unbake", await example(t, "vite"), { printed });
  assert.deepEqual(await viteShop(t, url), QA);
  const lines = printed.flatMap((it) =>
    it.output.replace(url, "http://127.0.0.1:8080").split("\n"),
  );
  const shown = blocks("README.md", "console")[0]
    .split("\n")
    .filter((it) => /^[^$…]/.test(it));
  assert.ok(shown.length > 5);
  assert.deepEqual(
    shown.filter((it) => !lines.includes(it)),
    [],
  );
});

test("the first steps", async (t) => {
  const cwd = await example(t, "vite");
  fs.rmSync(path.join(cwd, "unbake.toml"));
  const options = { cwd, env: { PATH: pathWith(), PORT: "0" } };
  const step = (heading) => ["bash", "-ec", commandsOf("docs/start.md", heading).join("\n")];
  assert.match((await run(step("1. Build once"), options)).stdout, /safe to build once/);
  const { match } = await start(
    t,
    step("2. Start it with other values"),
    /(http:\S+)\/\n/,
    options,
  );
  assert.deepEqual(await viteShop(t, match[1]), QA);
  assert.match((await run(step("3. Catch mistakes"), options)).stdout, /^VITE_API_URL +"http/m);
});

test("the recipe for S3 caches for ever only what no value changes", async (t) => {
  const cwd = await example(t, "vite");
  await unbake(["build", "--", "npx", "vite", "build"], { cwd });
  write(cwd, { "production.env": "VITE_API_URL=https://qa.example" });
  const script = commandsOf("docs/ci.md", "S3 and CloudFront").join("\n").replace("npx ", "");
  const { stdout } = await run(["bash", "-ec", `aws() { echo "aws $*"; }\n${script}`], {
    cwd,
    env: { PATH: pathWith(), BUCKET: "shop" },
  });
  const [, cached] = /^aws s3 sync site\/(\S+) .*immutable$/m.exec(stdout);
  const [built, site] = ["dist", "site"].map((it) => readTree(path.join(cwd, it, cached)));
  assert.notDeepEqual(site, {});
  assert.deepEqual(site, built);
  assert.deepEqual(await viteShop(t, (await serve(t, ["site"], { cwd })).url), QA);
});
