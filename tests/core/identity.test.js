// The name of an app's look-up function: different for two apps, and the same for two checkouts.

import assert from "node:assert/strict";
import { test } from "node:test";
import { globalName } from "../../npm/src/core/identity.cjs";
import { folder } from "../support/folders.js";

const WORKSPACE = {
  "package.json": '{ "name": "workspace", "version": "1.0.0" }',
  "packages/admin/package.json": '{ "name": "admin" }',
};

const namesIn = (dir) => [
  globalName(dir),
  globalName(`${dir}/packages/admin`),
  globalName(`${dir}/apps/cart`),
  globalName(dir, { folder: `${dir}/apps/shell` }),
  globalName(dir, { configs: [`${dir}/widget.config.js`] }),
  globalName(dir, { name: "search" }),
];

test("each app of a workspace has its own name, in every checkout and release", (t) => {
  const names = namesIn(folder(t, WORKSPACE));
  assert.equal(new Set(names).size, names.length);
  const released = { ...WORKSPACE, "package.json": '{ "name": "workspace", "version": "2.0.0" }' };
  assert.deepEqual(namesIn(folder(t, released)), names);
});

test("a generated config, whose path may be random, is no part of the name", (t) => {
  const dir = folder(t, WORKSPACE);
  const configs = [`${dir}/node_modules/tool/1.js`, `${dir}/.cache/2.js`, `${dir}/../3.js`];
  assert.equal(globalName(dir, { configs }), globalName(dir));
});

test("a package's only app keeps the name that stored builds and open tabs know", (t) => {
  assert.equal(globalName(folder(t, { "package.json": '{ "name": "small" }' })), "__unbake_81db8e");
});
