// The shape of npm/src: which folder may import which, and what must be the same in two places.

import assert from "node:assert/strict";
import fs from "node:fs";
import { isBuiltin } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { isPublic } from "../../npm/src/client/env.js";
import { CODE, carry } from "../../npm/src/core/carry.cjs";
import { filesIn, readText, slashed } from "../../npm/src/core/files.cjs";
import { PUBLIC_PREFIXES } from "../../npm/src/core/public.cjs";
import { parse, pathOf, stringOf, walk } from "../../npm/src/core/syntax.cjs";
import { VENDOR, vendored } from "../../scripts/vendor.js";
import { repository } from "../support/commands.js";
import { folder } from "../support/folders.js";

const SOURCE = path.join(repository, "npm/src");

/** What each part may import, besides its own files. */
const BELOW = {
  "preload.cjs": ["frameworks", "bundlers", "server", "core"],
  frameworks: ["bundlers", "server", "core", "vendor"],
  bundlers: ["server", "core", "vendor"],
  server: ["core"],
  core: ["vendor", "binary.cjs"],
  client: [],
  vendor: [],
  "binary.cjs": [],
};

/** What a file imports by a literal name. */
function importsOf(file) {
  const found = [];
  walk(parse(readText(file)), (node) => {
    const isRequire = node.callee && pathOf(node.callee) === "require";
    const request = stringOf(isRequire ? node.arguments[0] : node.source);
    if (request && !isBuiltin(request)) found.push(request);
  });
  return found;
}

const scriptsIn = (dir) => filesIn(dir, /\.[cm]?js$/);
const nameOf = (file) => slashed(path.relative(SOURCE, file));
const partOf = (file) => nameOf(file).split("/")[0];

test("imports go one way, and only the client's name a package", () => {
  const wrong = scriptsIn(SOURCE).flatMap((file) => {
    const allowed = [partOf(file), ...BELOW[partOf(file)]];
    const isAllowed = (request) =>
      request.startsWith(".")
        ? allowed.includes(partOf(path.resolve(file, "..", request)))
        : partOf(file) === "client";
    return importsOf(file).flatMap((it) => (isAllowed(it) ? [] : `${nameOf(file)}: ${it}`));
  });
  assert.deepEqual(wrong, []);
});

/** One circle of imports for each import that closes one, as `a -> b -> a`. */
function circlesAmong(files) {
  const [circles, finished] = [[], new Set()];
  function visit(file, importers) {
    if (importers.includes(file)) {
      circles.push([...importers.slice(importers.indexOf(file)), file].map(nameOf).join(" -> "));
    } else if (files.includes(file) && !finished.has(file)) {
      for (const it of importsOf(file)) visit(path.resolve(file, "..", it), [...importers, file]);
      finished.add(file);
    }
  }
  for (const file of files) visit(file, []);
  return circles;
}

test("no file imports itself through others, not even from inside a function", (t) => {
  assert.deepEqual(circlesAmong(scriptsIn(SOURCE)), []);
  const dir = folder(t, { "a.cjs": "() => require('./b.mjs')", "b.mjs": "import './a.cjs'" });
  assert.equal(circlesAmong(scriptsIn(dir)).length, 1);
});

test("the code that a build carries has all that it imports, and no more", (t) => {
  const dir = folder(t);
  carry(dir, ["server", "frameworks/next/server", "frameworks/next/replay"]);
  const carried = scriptsIn(path.join(dir, CODE));
  const needed = carried.flatMap((file) => importsOf(file).map((it) => path.join(file, "..", it)));
  assert.ok(needed.includes(path.join(dir, CODE, "core/network.cjs")));
  assert.deepEqual(
    needed.filter((file) => !fs.existsSync(file)),
    [],
  );
  assert.ok(!fs.existsSync(path.join(dir, CODE, "bundlers")));
});

test("npm/src/vendor is what scripts/vendor.js writes", () => {
  const expected = vendored();
  assert.deepEqual(fs.readdirSync(VENDOR).sort(), expected.map(([name]) => name).sort());
  for (const [name, text] of expected) {
    assert.ok(
      readText(path.join(VENDOR, name)) === text,
      `${name} is stale: run scripts/vendor.js`,
    );
    assert.match(text, /Permission is hereby granted/);
  }
});

test("the binary, the adapters and the client have the same public prefixes", () => {
  const rust = filesIn(path.join(repository, "src"), /\.rs$/).map(readText).join();
  assert.deepEqual(
    JSON.parse(/const PUBLIC_PREFIXES.*=\s*&?(\[[^\]]*?),?\s*\]/.exec(rust)[1] + "]"),
    PUBLIC_PREFIXES,
  );
  const ofClient = String(isPublic).match(/[A-Z][A-Z_]+(?=[|)])/g);
  assert.deepEqual(
    ofClient.map((name) => `${name}_`),
    PUBLIC_PREFIXES,
  );
});
