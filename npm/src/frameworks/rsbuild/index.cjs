// What Rsbuild adds to Rspack.
"use strict";

const path = require("node:path");
const { parseArgs } = require("node:util");
const { readJson } = require("../../core/files.cjs");
const { envFiles } = require("../../core/frameworks.cjs");

/** @param {string} root */
function versionIn(root) {
  try {
    return ` ${readJson(require.resolve("@rsbuild/core/package.json", { paths: [root] })).version}`;
  } catch {
    // Rsbuild is a dependency of a framework here, and cannot be resolved from the project.
    return "";
  }
}

/** @type {import("../../bundlers/webpack/types.js").Hooks} */
module.exports = {
  recognize({ options, context: root }, plain) {
    // Before Rsbuild 1.2, only the plugin's class has the name.
    const names = options.plugins.map((it) => Object(it).name ?? it?.constructor?.name);
    if (!names.includes("RsbuildCorePlugin")) return;
    const text = /** @type {const} */ ({ type: "string" });
    const { values } = parseArgs({ strict: false, options: { "env-dir": text, "env-mode": text } });
    const dir = path.resolve(root, `${values["env-dir"] ?? "."}`);
    return {
      root,
      bundler: `Rsbuild${versionIn(root)}, ${plain.bundler}`,
      envFiles: envFiles("rsbuild", dir, `${values["env-mode"] ?? process.env.NODE_ENV}`),
      owners: ["import.meta.env", "process.env"],
      baseKeys: ["ASSET_PREFIX", "BASE_URL"],
      baseParameter: "assetPrefix",
      hasBareBase: true,
    };
  },
};
