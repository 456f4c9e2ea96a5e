// Walking and editing code.

import assert from "node:assert/strict";
import { SourceMap } from "node:module";
import { test } from "node:test";
import { splice } from "../../npm/src/core/edits.cjs";
import { guardedImports, importsIn, parse } from "../../npm/src/core/syntax.cjs";

test("each word after an edit maps back to its place", () => {
  const edits = [
    { start: 4, end: 7, text: "a(\nlonger)" },
    { start: 0, end: 0, text: "first;" },
  ];
  const { code, map } = splice("one(two, three);\nfour", edits, true);
  assert.equal(code, "first;one(a(\nlonger), three);\nfour");
  const origin = (line, column) => {
    const { originalLine, originalColumn } = new SourceMap(map).findEntry(line, column);
    return `${originalLine}:${originalColumn}`;
  };
  assert.deepEqual(
    [origin(0, 6), origin(0, 10), origin(1, 9), origin(2, 0)],
    ["0:0", "0:4", "0:9", "1:0"],
  );
});

test("an import has the conditions around it", () => {
  const source = `require("free");
    if (a) { b && require("both"); } else import("else");
    require("decides") ? 1 : 2;
    switch (c) { case 1: require("case"); }`;
  const text = ({ start, end }) => source.slice(start, end);
  const shown = (found) => found.map(({ call, tests }) => [call, ...tests].map(text).join(" "));
  const guarded = ['require("both") a b', 'import("else") a'];
  assert.deepEqual(shown(guardedImports(parse(source))), guarded);
  assert.deepEqual(shown(importsIn(parse(source), { countsSwitches: true })), [
    'require("free")',
    ...guarded,
    'require("decides")',
    'require("case") c',
  ]);
});

test("a script that is no valid module is parsed too", () => {
  assert.equal(parse("with (a) b(010); return;").body.length, 2);
});
