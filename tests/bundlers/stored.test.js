// Folders that a release wrote must open in every later one. Those in tests/stored are never made
// again: a new format adds a folder beside them.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository, serve, unbake } from "../support/commands.js";
import { folder, readTree } from "../support/folders.js";
import { observe, plainHost } from "./differential.js";

const copy = (t, name) => folder(t, readTree(path.join(repository, "tests/stored", name)));

test("a captured build of format 1 opens whole", async (t) => {
  const site = copy(t, "format-1/captured");
  const env = { API_HOST: "later.test", VITE_TITLE: "Later", PUBLIC_URL: "/ui" };
  const { url } = await serve(t, [site], { env });
  const { title, results } = await observe(t, `${url}/ui/deep/link`);
  const api = "https://later.test/v1";
  assert.equal(title, "Later");
  assert.deepEqual(results, { api, count: "3", base: "/ui/", shout: "BUILT", worker: api });

  const bad = { VITE_COUNT: "many", VITE_SHOUT: "other" };
  const { stderr } = await unbake(["check", site], { env: bad, status: 1 });
  for (const name of Object.keys(bad)) assert.match(stderr, new RegExp(`error.*${name}`));
});

test("an in-place output of format 1 takes other values", async (t) => {
  const site = copy(t, "format-1/in-place");
  const env = { VITE_TITLE: "Later", VITE_API: "https://later.test" };
  await unbake(["apply", site, "--in-place", "--placeholder", "BAKED_{name}"], { env });
  const { title, results } = await observe(t, await plainHost(t, site));
  assert.deepEqual([title, results], ["Later", [env.VITE_API, env.VITE_API]]);
});

test("a build from a later release is refused", async (t) => {
  const site = copy(t, "format-1/captured");
  fs.writeFileSync(path.join(site, ".unbake/manifest.json"), '{ "format": 999, "vars": 0 }');
  const { stderr } = await unbake(["check", site], { status: 1 });
  assert.match(stderr, /format 999[^]*upgrade unbake/);
});
