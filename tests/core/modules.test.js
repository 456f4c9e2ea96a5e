// How adapters get into a bundler.

import assert from "node:assert/strict";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { onLoad, withExport } from "../../npm/src/core/modules.cjs";
import { folder } from "../support/folders.js";

test("a replaced export reaches both `import` and `require`", async (t) => {
  const file = path.join(folder(t), "tool.cjs");
  fs.writeFileSync(file, "exports.build = 'theirs'; exports.version = 1;");
  onLoad("/tool.cjs", (exports) => withExport(exports, "build", "ours"));
  const { build, version } = await import(pathToFileURL(file));
  assert.deepEqual([build, version], ["ours", 1]);
  assert.equal(createRequire(file)(file).build, "ours");
});
