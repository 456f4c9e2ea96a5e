// Which releases `scripts/test --latest` takes.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import {
  FOLLOWS_LATEST,
  STAYS_LOCKED,
  describeVersions,
  withRanges,
} from "../../scripts/testing/latest.js";
import { repository } from "../support/commands.js";
import { folder } from "../support/folders.js";

const TOOLCHAINS = path.join(repository, "tests/toolchains");
const dependenciesOf = (name) =>
  JSON.parse(fs.readFileSync(path.join(TOOLCHAINS, name, "package.json"))).dependencies ?? {};

test("only the toolchain of the newest major version may move to a new one", () => {
  const pinned = { dependencies: { next: "16.1.0", react: "19.0.0", typescript: "5.9.3" } };
  const others = { react: "^19.0.0", typescript: "~5.9.3" };
  assert.deepEqual(withRanges("next16", pinned).dependencies, { next: ">=16.1.0", ...others });
  assert.deepEqual(withRanges("next15", pinned).dependencies, { next: "^16.1.0", ...others });
});

test("the lists agree with tests/toolchains", () => {
  const all = fs
    .readdirSync(TOOLCHAINS)
    .filter((name) => fs.existsSync(path.join(TOOLCHAINS, name, "package.json")));
  for (const name of STAYS_LOCKED) assert.ok(all.includes(name), name);
  for (const [name, pattern] of Object.entries(FOLLOWS_LATEST)) {
    const following = Object.entries(dependenciesOf(name)).filter(([it]) => pattern.test(it));
    assert.ok(following.length > 0, name);
    for (const [dependency, version] of following) {
      const newer = all.filter(
        (it) => parseInt(dependenciesOf(it)[dependency]) > parseInt(version),
      );
      assert.deepEqual(
        newer,
        [],
        `${name} does not hold the newest major version of ${dependency}`,
      );
    }
  }
});

test("a run says which versions it took, and which of them are new", (t) => {
  const packages = {
    "node_modules/a": { version: "2.0.0" },
    "node_modules/b": { version: "1.0.0" },
  };
  const dir = folder(t, {
    "committed/used/package.json": JSON.stringify({ dependencies: { a: "1.0.0", b: "1.0.0" } }),
    "committed/unused/package.json": "{}",
    "resolved/used/package-lock.json": JSON.stringify({ packages }),
  });
  assert.deepEqual(describeVersions(`${dir}/resolved`, `${dir}/committed`), [
    "used: a 2.0.0 (locked: 1.0.0), b 1.0.0",
  ]);
});
