// The browser runtime, as the text that bundles get.

import assert from "node:assert/strict";
import { test } from "node:test";
import { parse } from "acorn";
import { installCode, provideCode, stateCode } from "../../npm/src/core/runtime.cjs";
import { scriptJson } from "../../npm/src/core/text.cjs";
import { inScope, onPage } from "./support.js";

const STATE = { env: { A: '</script>"é\u2028}', EMPTY: "" }, prefix: "/ui/" };
const RUNTIME = installCode("G", "../unbake-env.js");
const ENV_FILE = provideCode("G", scriptJson(STATE));

/** A global object that can only request unbake-env.js. */
function requesting(more) {
  const asked = [];
  class XMLHttpRequest {
    response = ENV_FILE;
    open = (_, url) => asked.push(String(url));
    send() {}
  }
  return { asked, URL, XMLHttpRequest, ...more };
}

test("it is one line of ES5 that can stand in a script element", () => {
  for (const code of [RUNTIME, stateCode("G", "/env.js"), ENV_FILE]) {
    parse(code, { ecmaVersion: 5 });
    assert.doesNotMatch(code, /\n|<\/|<!--|[^ -~]/);
  }
});

test("a page's block is read once and removed, and later scripts find the state", () => {
  const reads = `[G("unbake:A"), G("unbake:EMPTY", 1), G("unbake:EMPTY", 1, 1), G("unbake:NO", 2)]`;
  const { head, scope, result } = onPage("G", STATE, RUNTIME + RUNTIME + reads);
  assert.deepEqual(result, [STATE.env.A, "", 1, 2]);
  assert.equal(head.size, 0);
  assert.ok(Object.isFrozen(scope.__ENV));
  assert.deepEqual(inScope(scope, stateCode("G", "/env.js")).result, STATE);
});

test("another app's block is left alone", () => {
  const { head, scope } = onPage("other", STATE, installCode("G"));
  assert.deepEqual([head.size, scope.G], [1, undefined]);
});

test("a classic worker imports the state", () => {
  const scope = {
    importScripts: (file) => file === "../unbake-env.js" && inScope(scope, ENV_FILE),
  };
  assert.deepEqual(inScope(scope, `${RUNTIME}G()`).result, STATE);
});

test("a page without a block requests it, from beside its script", () => {
  const document = { querySelector() {}, currentScript: { src: "https://cdn.test/ui/js/a.js" } };
  const { scope, result } = inScope(requesting({ document }), `${RUNTIME}G()`);
  assert.deepEqual([result, scope.asked], [STATE, ["https://cdn.test/ui/unbake-env.js"]]);
});

test("a read that stands alone requests it once, also in a worker made of a blob", () => {
  const place = { origin: "https://a.test", location: { href: "blob:https://a.test/1" } };
  const read = stateCode("G", "/_next/env.js");
  const { scope, result } = inScope(requesting(place), `${read},${read}`);
  assert.deepEqual([result, scope.asked], [STATE, ["https://a.test/_next/env.js"]]);
});
