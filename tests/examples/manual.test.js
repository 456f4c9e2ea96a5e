// The README, the first steps and the recipe for S3, typed into a Vite app.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { run, serve, start, unbake } from "../support/commands.js";
import { commandsOf, example, follow, pathWith, viteShop } from "../support/examples.js";
import { app, readTree, write } from "../support/folders.js";
import { blocks, read } from "../support/manual.js";

const QA = ["Shop (development)", "Orders come from https://qa.example/orders?limit=20"];

/** Asserts that `output` has each line of a manual's `block`, except commands and `…`. */
function assertShows(block, output) {
  const shown = block.split("\n").filter((line) => /^[^$…]/.test(line));
  assert.notEqual(shown.length, 0);
  const missing = shown.filter((line) => !output.split("\n").includes(line));
  assert.deepEqual(missing, [], output);
}

test("the README shows what its commands print", async (t) => {
  const printed = [];
  const url = await follow(t, "README.md", "unbake", await example(t, "vite"), { printed });
  assert.deepEqual(await viteShop(t, url), QA);
  const output = printed.map((it) => it.output.replace(url, "http://127.0.0.1:8080")).join("\n");
  assertShows(blocks("README.md", "console")[0], output);
});

test("the first steps print what the page shows, in an app that read no variable", async (t) => {
  const page = "docs/start.md";
  const parent = await app(t, "vite8");
  const create = ["../node_modules/.bin/create-vite", "shop", "--template", "react"];
  await run([...create, "--no-interactive"], { cwd: parent });
  const cwd = path.join(parent, "shop");
  fs.appendFileSync(path.join(cwd, "src/main.jsx"), blocks(page, "js")[0]);
  write(cwd, { ".env": blocks(page, "dotenv")[0], "package-lock.json": "{}" });

  const options = { cwd, env: { PATH: pathWith(), PORT: "0" } };
  const [build, served, init, refused, check] = blocks(page, "console");
  const typed = (block) => ["bash", "-c", /^\$ (.*)/.exec(block)[1]];
  const prints = async (block, status) =>
    assertShows(block, (await run(typed(block), { ...options, status })).output);

  await prints(build);
  const { match, heard } = await start(t, typed(served), /(http:\S+)\/\n/, options);
  const tab = await newPage(t);
  await tab.goto(match[1]);
  assert.ok(read(page).includes(`title is "${await tab.title()}"`), await tab.title());
  assertShows(served, heard.output.replace(match[1], "http://127.0.0.1:8080"));

  await prints(init);
  const [written, edited] = blocks(page, "toml");
  assert.ok(read(path.join(cwd, "unbake.toml")).includes(written));
  assertShows(blocks("docs/containers.md", "dockerfile")[0], read(path.join(cwd, "Dockerfile")));
  write(cwd, { "unbake.toml": edited });
  await prints(refused, 1);
  await prints(check);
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
