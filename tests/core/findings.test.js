// What a manifest holds, and what a browser then gets.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { Defines } from "../../npm/src/core/defines.cjs";
import { Findings } from "../../npm/src/core/findings.cjs";
import { envFiles } from "../../npm/src/core/frameworks.cjs";
import { browserValues } from "../../npm/src/core/public.cjs";
import { digest } from "../../npm/src/core/values.cjs";
import { folder } from "../support/folders.js";
import { asJson } from "./support.js";

function summary(env, note, more) {
  const findings = new Findings("/app");
  const ship = (...code) => findings.emitted({ name: "a.js", code: code.join() });
  note(findings, ship);
  const defines = new Defines(env, findings.code);
  return asJson(findings.summary({ prefixes: ["APP_"], envFiles: [], defines, ...more }));
}

test("a read that the bundler has dropped sends and stores nothing", () => {
  const { vars } = summary({ APP_A: "a" }, (it) => it.read("APP_A", "/app/a.js")).manifest;
  assert.deepEqual(vars, { APP_A: { files: ["a.js"], inBrowser: false, optional: true } });
});

test("text that looks like a look-up does not publish what only a server reads", () => {
  const { manifest } = summary({ TOKEN: "secret" }, (findings, ship) => {
    findings.readOnServer("TOKEN", "/app/server.js");
    ship(findings.serverCode.lookUp({ name: "TOKEN" }));
  });
  assert.equal(manifest.vars.TOKEN.inBrowser, false);
  assert.doesNotMatch(JSON.stringify(manifest), /secret/);
});

test("an adapter may keep a public name's value out, and a private one's in", () => {
  const { vars } = summary({ APP_KEY: "secret", HOST: "h" }, (findings, ship) => {
    findings.describe("APP_KEY", { isStored: false });
    findings.describe("HOST", { isStored: true });
    ship(findings.code.lookUp({ name: "APP_KEY" }));
  }).manifest;
  assert.deepEqual(vars, {
    APP_KEY: { files: [], inBrowser: false },
    HOST: { default: { value: "h" }, files: [], inBrowser: false },
  });
});

test("a default from the source replaces the shell's, and is not searched for", () => {
  const traits = { rule: { type: "number" }, default: { value: "3", file: "environment.ts" } };
  const { manifest, values } = summary({ APP_N: "9", APP_OTHER: "x" }, (findings, ship) => {
    findings.describe("APP_N", traits);
    findings.fix("APP_N", "why", true);
    ship(findings.code.lookUp({ name: "APP_N" }));
  });
  const fixed = { reason: "why", certain: true, digest: digest("3") };
  const entry = { ...traits, fixed, files: [], inBrowser: true, optional: true };
  assert.deepEqual(manifest.vars, { APP_N: entry });
  assert.deepEqual(Object.keys(values), ["APP_OTHER"]);
});

test("a default comes from the framework's highest layer, with its references", (t) => {
  const dir = folder(t);
  fs.writeFileSync(path.join(dir, ".env"), "APP_HOST=h\n");
  fs.writeFileSync(path.join(dir, ".env.local"), "APP_URL=${APP_HOST}/local\n");
  fs.writeFileSync(path.join(dir, ".env.production"), "APP_URL=${APP_HOST}/mode\n");
  for (const [id, file, end] of [
    ["vite", ".env.production", "mode"],
    ["next", ".env.local", "local"],
  ]) {
    const { vars } = summary(
      { APP_HOST: "h", APP_URL: `h/${end}` },
      (findings, ship) => ship(findings.code.lookUp({ name: "APP_URL" })),
      { envFiles: envFiles(id, dir, "production") },
    ).manifest;
    const [template, references] = [`\${APP_HOST}/${end}`, { APP_HOST: "h" }];
    assert.deepEqual(vars.APP_URL.default, { value: `h/${end}`, file, template, references });
    assert.equal(vars.APP_HOST.inBrowser, false);
  }
  assert.ok(!envFiles("next", dir, "test").includes(path.join(dir, ".env.local")));
});

test("a browser gets what is looked up, listed or declared", () => {
  const vars = { REGION: { inBrowser: true }, APP_UNSET: { inBrowser: true }, APP_SERVER: {} };
  const env = { REGION: "", APP_SERVER: "s", APP_NAMED: "n", VITE_FOREIGN: "f", TOKEN: "t" };
  const sent = (wholeEnv, more) =>
    Object.keys(browserValues({ vars, wholeEnv, prefixes: ["APP_"] }, { ...env, ...more }));
  assert.deepEqual(sent([]), ["REGION"]);
  assert.deepEqual(sent(["a.js"]), ["APP_NAMED", "APP_SERVER", "REGION"]);
  assert.deepEqual(sent([], { UNBAKE_DECLARED: "APP_NAMED,APP_UNSET" }), ["APP_NAMED", "REGION"]);
});
