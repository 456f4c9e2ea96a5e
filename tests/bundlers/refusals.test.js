// A tool that cannot be captured is named, with the way on.

import assert from "node:assert/strict";
import { test } from "node:test";
import { frameworks } from "../../npm/src/core/frameworks.cjs";
import { unbake } from "../support/commands.js";
import { app, folder } from "../support/folders.js";

const refused = async (cwd, ...command) =>
  (await unbake(["build", "--", ...command], { cwd, status: 1 })).stderr;

test("each tool without an adapter is refused by its name", async (t) => {
  const tools = frameworks().filter(([, it]) => it.refusal);
  assert.ok(["parcel", "metro"].every((id) => tools.some(([it]) => it === id)));
  for (const [id, { name, packages, commands }] of tools) {
    const [program] = commands.build.split(" ");
    // It also has a bundler that can be captured, as for its tests.
    const devDependencies = { [packages[0]]: "1", vite: "8" };
    const cwd = folder(t, { "package.json": JSON.stringify({ devDependencies }) });
    const stderr = await refused(cwd, "true", program);
    assert.match(stderr, new RegExp(`^error: .*${name}[^]*hint: .*(--placeholder|upgrade)`), id);
  }
});

test("a framework whose webpack build cannot be completed is refused", async (t) => {
  const cwd = await app(t, "webpack", {
    "src/index.js": "",
    "node_modules/gatsby/cli.js": `require("webpack")({ mode: "none" }, () => {});`,
  });
  assert.match(await refused(cwd, "node", "node_modules/gatsby/cli.js"), /error: .*Gatsby[^]*hint/);
});

for (const [toolchain, name, request] of [
  ["webpack", "webpack 5", "webpack"],
  ["rspack2", "Rspack 2", "@rspack/core"],
]) {
  test(`a release of ${name} that lacks a part fails with its version and that part`, async (t) => {
    const cwd = await app(t, toolchain, {
      "src/index.js": "",
      "build.cjs": `const bundler = require("${request}");
        delete bundler.Compilation.prototype.rebuildModule;
        (bundler.rspack ?? bundler)({ mode: "none" }, (error) => { if (error) throw error; });`,
    });
    const named = new RegExp(
      `cannot capture ${name}\\.\\d+\\.\\d+: it has no \`compilation.rebuildModule\``,
    );
    assert.match(await refused(cwd, "node", "build.cjs"), named);
  });
}
