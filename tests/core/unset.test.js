// Which reads make a start warn that a variable is not set.

import assert from "node:assert/strict";
import { test } from "node:test";
import { needsValue } from "../../npm/src/core/unset.cjs";

const SPELLINGS = [
  "import.meta.env.APP_X",
  "process.env.APP_X!",
  'process.env["APP_X"]',
  "(import.meta.env?.APP_X as string)",
  "APP_X",
];

/** Asserts the answer for each piece of code, with each spelling of a read in place of `@`. */
function assertEach(expected, pieces) {
  for (const piece of pieces) {
    for (const spelling of SPELLINGS) {
      const files = [piece].flat().map((it) => it.replaceAll("@", spelling));
      assert.equal(needsValue("APP_X", files), expected, files.join("\n"));
    }
  }
}

test("code that throws without a value, or shows `undefined`, needs one", () => {
  assertEach(true, [
    "get(`${@}/users`)",
    'get(@ + "/users")',
    'get("https://" + @)',
    'list = @.split(",")',
    "new URL(@)",
    "JSON.parse(@)",
    "const api = @;\nexport const users = () => get(`${api}/users`);",
    "export const api: string = @\nget(`${api}/users`)",
    ["use(@)", "get(`${@}/users`)"],
    "// if (@) is not needed\nget(`${@}/users`)",
  ]);
  assert.ok(needsValue("APP_X", ["<title>%APP_X%</title>"]));
  assert.ok(needsValue("APP_X", ["const APP_X = env.APP_X;\nget(`${APP_X}/users`)"]));
});

test("a value that is only passed on may be unset", () => {
  assertEach(false, [
    "init({ dsn: @ })",
    "export const key = @;",
    "Number(@)",
    "<Map token={@} />",
    "console.log(`version ${@}`)",
    "function a() {\n  const key = @;\n  use(key);\n}\nconst b = (key) => key.length;",
    "const url = @;\nget(`${request.url}/users`)",
    "get(`${process.env.APP_XY}/users`)",
  ]);
});

test("one test of a variable, anywhere, shows that the app is ready for it to be unset", () => {
  const tests = [
    "a = @ ? 1 : 2",
    'a = @ !== "true"',
    'a = "true" === @',
    'a = `${@}` === "true"',
    "a = !@",
    "a = Boolean(@)",
    "a = typeof @",
    "a = @?.trim()",
    'a = @ ?? ""',
    'a = @\n  || ""',
    "@ && start()",
    "if (@) start()",
    "if (isOn(@)) start()",
    "switch (@) {}",
    '<p v-if="@" />',
    "{#if @}",
    'const { APP_X = "" } = process.env',
    'a = "APP_X" in process.env',
    "function a() {\n  const url = @;\n  if (!url) return;\n}",
  ];
  const use = "get(`${@}/users`)";
  assertEach(
    false,
    tests.flatMap((it) => [`${it}\n${use}`, [use, it]]),
  );
  assert.ok(!needsValue("APP_X", ['<script>if ("%APP_X%" === "on") start()</script>']));
});
