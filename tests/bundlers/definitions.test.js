// The ways in which configs of webpack and Rspack define variables. Vite's `define` goes through the
// same code. Each tool builds all of its configs in one command.

import assert from "node:assert/strict";
import { test } from "node:test";
import { run, serve, unbake } from "../support/commands.js";
import { app, readTree } from "../support/folders.js";
import { CANARY, observe, plainHost } from "./differential.js";
import { WEBPACK_4 } from "./small-app.js";
import { probes, worker } from "./sources.js";

const define = (table) => `plugins: [new DefinePlugin(${table})]`;
const PAIR = "{ TEXT: JSON.stringify(process.env.TEXT), FLAG: JSON.stringify(process.env.FLAG) }";
const LISTED = `plugins: [new EnvironmentPlugin({ TEXT: "", FLAG: "" })]`;

const CONFIGS = {
  object: define(`{ "process.env": ${PAIR} }`),
  nested: define(`{ process: { env: ${PAIR} } }`),
  everything: define(`{ "process.env": JSON.stringify(process.env) }`),
  systemvars: `plugins: [new (require("dotenv-webpack"))({ systemvars: true, silent: true })]`,
  loop: define(`Object.fromEntries(["TEXT", "FLAG"].map((name) =>
    ["process.env." + name, JSON.stringify(process.env[name])]))`),
  // A value from the command line is no variable, whatever its name.
  constants: define(`{
    "process.env.TEXT": JSON.stringify(text), "process.env.FLAG": \`"\${FLAG}"\`, TARGET: JSON.stringify(given.TARGET),
  }`),
  eval: `${LISTED}, mode: "development", devtool: "eval-source-map"`,
  modules: `${LISTED}, experiments: { outputModule: true }, output: { module: true }`,
};

const TOOLS = {
  "webpack 5": { toolchain: "webpack", bin: "webpack", names: Object.keys(CONFIGS) },
  "webpack 4": { toolchain: "cra4", bin: "webpack", names: ["object", "eval"], env: WEBPACK_4 },
  Rspack: {
    toolchain: "rspack2",
    bin: "rspack",
    names: ["nested", "everything", "systemvars", "eval"],
  },
};

const configFile = (bin, names) => `
  const { DefinePlugin, EnvironmentPlugin } = require("${bin === "rspack" ? "@rspack/core" : bin}");
  const text = process.env.TEXT || "none";
  const { FLAG = "off" } = process.env;
  module.exports = (given) => Object.entries({ ${names.map((it) => `${it}: { ${CONFIGS[it]} }`)} })
    .map(([name, config]) => ({
      mode: "production", optimization: { minimize: false }, ...config,
      output: { ...config.output, path: [__dirname, given.out, name].join("/") },
      plugins: [...config.plugins, new (require("html-webpack-plugin"))({ scriptLoading: "module" })],
    }));`;

for (const [tool, { toolchain, bin, names, env: toolEnv }] of Object.entries(TOOLS)) {
  test(`in ${tool}, variables that were unset in the build follow`, async (t) => {
    const starting = toolEnv
      ? 'new (require("worker-loader!./worker.js").default)()'
      : 'new Worker(new URL("./worker.js", import.meta.url))';
    const cwd = await app(t, toolchain, {
      "package.json": '{ "name": "definitions" }',
      [`${bin}.config.js`]: configFile(bin, names),
      "src/worker.js": worker("process.env", ""),
      "src/index.js": `${probes}
        window.results = ask(${starting}).then((answer) =>
          [answer, [process.env.TEXT, process.env.FLAG === "on"], typeof TARGET === "string" && TARGET]);`,
    });
    const command = (out) => [
      "node",
      `../node_modules/.bin/${bin}`,
      "--env",
      "TARGET=web",
      "--env",
      `out=${out}`,
    ];
    const built = { cwd, env: { ...toolEnv, DB_URL: CANARY } };
    const { stdout } = await unbake(["build", "--no-compress", "--", ...command("ours")], built);
    assert.doesNotMatch(stdout, /fixed/);
    const env = { TEXT: 'a"b', FLAG: "on", DB_URL: CANARY, TARGET: CANARY };
    await run(command("plain"), { cwd, env: { ...toolEnv, ...env } });

    for (const name of names) {
      await t.test(name, async (t) => {
        const ours = await serve(t, [`${cwd}/ours/${name}`], { env });
        const expected = await observe(t, await plainHost(t, `${cwd}/plain/${name}`));
        assert.deepEqual(expected.results, [
          ...Array(2).fill([env.TEXT, true]),
          name === "constants" && "web",
        ]);
        assert.deepEqual((await observe(t, ours.url)).results, expected.results);
        for (const [file, bytes] of Object.entries(readTree(`${cwd}/ours/${name}`))) {
          const served = await (await fetch(`${ours.url}/${file}`)).text();
          assert.ok(!(bytes + served).includes(CANARY), file);
        }
      });
    }
  });
}

test("a computed key of `process.env` is fixed only if code names it", async (t) => {
  const cwd = await app(t, "webpack", {
    "package.json": '{ "name": "unused" }',
    ".env": "USED=from-the-file\nUNUSED=from-the-file",
    "webpack.config.js": `const { USED, UNUSED } = process.env;
      module.exports = { mode: "production", plugins: [new (require("dotenv-webpack"))()] };`,
    "src/index.js": "window.results = process.env && process.env.USED;",
  });
  const env = { USED: "from-the-shell", UNUSED: "from-the-shell" };
  const command = ["build", "--", "node", "../node_modules/.bin/webpack"];
  const { stdout } = await unbake(command, { cwd, env });
  assert.deepEqual(stdout.match(/\w+(?= is fixed)/g), ["USED"]);
});

test("a command that loads v8-compile-cache first, as webpack-cli 3 does, is captured", async (t) => {
  const cwd = await app(t, "cra4", {
    "package.json": '{ "name": "cached" }',
    "build.js": `require("v8-compile-cache");
      const webpack = require("webpack");
      webpack({ plugins: [new webpack.EnvironmentPlugin(["TEXT"])] }).run(() => {});`,
    "src/index.js": "window.results = process.env.TEXT;",
  });
  const env = { ...WEBPACK_4, TEXT: "built" };
  const { stdout } = await unbake(["build", "--", "node", "build.js"], { cwd, env });
  assert.match(stdout, /TEXT +"built" +src\/index\.js/);
});
