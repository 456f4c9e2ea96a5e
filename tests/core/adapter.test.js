// The contract of core/adapter.d.ts, met by an adapter for a bundler of one module.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Defines } from "../../npm/src/core/defines.cjs";
import { splice } from "../../npm/src/core/edits.cjs";
import { Findings } from "../../npm/src/core/findings.cjs";
import { Reads } from "../../npm/src/core/reads.cjs";
import { parse } from "../../npm/src/core/syntax.cjs";
import { asJson, onPage } from "./support.js";

const prefixes = ["APP_"];
const BUILT = { APP_A: "built a", APP_B: "built b", REGION: "eu", TOKEN: "secret" };
const TABLE = { REGION: '"eu"', "process.env.APP_A": '"built a"', VERSION: '"1"' };

function build(source, { onServer } = {}) {
  const findings = new Findings("/app");
  const defines = new Defines({ ...BUILT }, findings.code);
  const metaEnv = { prefixes, constants: [] };
  const reads = new Reads(findings, defines, { table: TABLE, metaEnv, onServer });
  const edits = reads.pattern.test(source) ? reads.edits(parse(source), "/app/main.js") : [];
  const rewritten = splice(source, edits, false).code;
  const code = findings.code.runtime("./unbake-env.js") + rewritten;
  if (!onServer) findings.emitted({ name: "main.js", code, isEntry: true });
  const about = { dir: "/app/dist", framework: "toy", bundler: "toy 1", envFiles: [] };
  const { manifest } = asJson(findings.summary({ ...about, prefixes, defines }));
  const run = (env) => onPage(findings.code.global, { env }, code).result;
  return { manifest, rewritten, run };
}

const NOW = { APP_A: "a", APP_B: "", REGION: "us" };

for (const [source, expected, sent] of [
  ["import.meta.env.APP_A", "a", ["APP_A"]],
  ["import.meta.env?.['APP_A']", "a", ["APP_A"]],
  ["import.meta.env.APP_B || 'other'", "other", ["APP_B"]],
  ["import.meta.env.APP_UNSET", undefined, ["APP_UNSET"]],
  ["import.meta.env.TOKEN", undefined, []],
  ["process.env.APP_A", "a", ["APP_A"]],
  ["({ REGION })", { REGION: "us" }, ["REGION"]],
  ["({ REGION: 1 }).REGION", 1, []],
  ["const { APP_A } = import.meta.env; APP_A", "a", ["APP_A"]],
  ["Object.keys(import.meta.env)", ["APP_A", "APP_B"], []],
  ["[((REGION) => REGION)(1), REGION]", [1, "us"], ["REGION"]],
  ["(({ a: [REGION = 2] }) => REGION)({ a: [] })", 2, []],
  ["{ const REGION = 1; REGION } REGION", "us", ["REGION"]],
  ["(function () { { var REGION = 1; } return REGION; })()", 1, []],
  ["try { throw 1; } catch (REGION) { REGION }", 1, []],
  ["const process = { env: { APP_A: 1 } }; process.env.APP_A", 1, []],
]) {
  test(source, () => {
    const { manifest, run } = build(source);
    assert.deepEqual(run(NOW), expected);
    const inBrowser = Object.keys(manifest.vars).filter((it) => manifest.vars[it].inBrowser);
    assert.deepEqual(inBrowser, sent);
    assert.equal(manifest.wholeEnv.length > 0, source.includes("keys"));
    assert.doesNotMatch(JSON.stringify(manifest), /secret/);
  });
}

test("what is no variable is left to the bundler", () => {
  const source = "import process from 'node:process'; process.env.APP_A; VERSION; REGION = 1;";
  assert.equal(build(source).rewritten, source);
});

test("a server's reads are listed and not sent, and only a public one keeps its value", () => {
  const { manifest, run } = build("[import.meta.env.APP_A, REGION]", { onServer: true });
  assert.deepEqual(run(NOW), ["a", "us"]);
  const entry = { files: ["main.js"], inBrowser: false, optional: true };
  assert.deepEqual(manifest.vars, {
    APP_A: { ...entry, default: { value: "built a" } },
    REGION: entry,
  });
});
