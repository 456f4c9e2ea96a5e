// The ways in which webpack configs define variables. Vite's `define` goes through the same code.

import assert from "node:assert/strict";
import { test } from "node:test";
import { run, serve } from "../support/commands.js";
import { app, readTree } from "../support/folders.js";
import { CANARY, capture, observe, plainHost } from "./differential.js";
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
  constants: define(
    `{ "process.env.TEXT": JSON.stringify(text), "process.env.FLAG": \`"\${FLAG}"\` }`,
  ),
  eval: `${LISTED}, mode: "development", devtool: "eval-source-map"`,
  modules: `${LISTED}, experiments: { outputModule: true }, output: { module: true }`,
};

const configFile = (name) => `
  const { DefinePlugin, EnvironmentPlugin } = require("webpack");
  const text = process.env.TEXT || "none";
  const { FLAG = "off" } = process.env;
  const config = { mode: "production", optimization: { minimize: false }, ${CONFIGS[name]} };
  config.plugins.push(new (require("html-webpack-plugin"))({ scriptLoading: "module" }));
  module.exports = config;`;

for (const name of Object.keys(CONFIGS)) {
  test(`variables that were unset in the build follow: ${name}`, async (t) => {
    const dir = await app(t, "webpack", {
      "package.json": '{ "name": "definitions" }',
      "webpack.config.js": configFile(name),
      "src/worker.js": worker("process.env", ""),
      "src/index.js": `${probes}
        window.results = ask(new Worker(new URL("./worker.js", import.meta.url)))
          .then((answer) => [answer, [process.env.TEXT, process.env.FLAG === "on"]]);`,
    });
    const command = ["node", "../node_modules/.bin/webpack"];
    const { site, stdout } = await capture(t, dir, command);
    assert.doesNotMatch(stdout, /fixed/);
    const env = { TEXT: 'a"b', FLAG: "on", DB_URL: CANARY };
    const ours = await serve(t, [site], { env });
    await run([...command, "--output-path", "plain"], { cwd: dir, env });

    const expected = await observe(t, await plainHost(t, `${dir}/plain`));
    assert.deepEqual(expected.results, Array(2).fill([env.TEXT, true]));
    assert.deepEqual((await observe(t, ours.url)).results, expected.results);
    for (const [file, bytes] of Object.entries(readTree(site))) {
      const served = await (await fetch(`${ours.url}/${file}`)).text();
      assert.ok(!(bytes + served).includes(CANARY), file);
    }
  });
}

test("a value that the config took from elsewhere is the default", async (t) => {
  const dir = await app(t, "webpack", {
    "package.json": '{ "name": "definitions" }',
    "src/index.js": "window.results = [API, TARGET];",
    "webpack.config.js": `module.exports = (env) => ({ mode: "production", plugins: [
      new (require("webpack").DefinePlugin)({ API: JSON.stringify(env.API), TARGET: JSON.stringify(env.target) }),
      new (require("html-webpack-plugin"))(),
    ] });`,
  });
  const flags = ["--env", "API=built", "--env", "target=web"];
  const { site } = await capture(t, dir, ["node", "../node_modules/.bin/webpack", ...flags]);
  const { url } = await serve(t, [site], { env: { target: CANARY } });
  assert.deepEqual((await observe(t, url)).results, ["built", "web"]);
});
