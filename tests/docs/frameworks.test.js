// The manual's table of frameworks says what the tests run, no more and no less.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository } from "../support/commands.js";
import { read } from "../support/manual.js";
import { abilities, tableUnder } from "./abilities.js";

const inFolder = (dir) => fs.readdirSync(path.join(repository, dir)).map((it) => `${dir}/${it}`);
const json = (file) => JSON.parse(read(file));

const page = read("docs/frameworks.md");
const rows = tableUnder("Versions, folders and prefixes").map((row) => ({
  name: row.Framework,
  oldest: row.Oldest,
  versions: row.Tested.split(", "),
  site: row["Static site"],
  server: row["Node server"],
}));
const described = inFolder("npm/src/frameworks")
  .filter((it) => it.endsWith(".json"))
  .map(json);
const supported = described.filter((it) => !it.refusal);
const withServers = json("tests/frameworks/versions.json");

/** The versions of a package that toolchains ask for by name, and all that they install. */
function pinned(name) {
  const locks = inFolder("tests/toolchains")
    .map((dir) => `${dir}/package-lock.json`)
    .filter((file) => fs.existsSync(path.join(repository, file)))
    .map((file) => json(file).packages);
  const versions = (find) => locks.flatMap((it) => find(it)?.match(/^0\.\d+|^\d+/) ?? []);
  return {
    asked: versions((it) => it[""].dependencies?.[name]),
    installed: versions((it) => it[`node_modules/${name}`]?.version),
  };
}

test("it has a row for each framework, and names the refused ones", () => {
  const names = (list) => list.map((it) => it.name).sort();
  assert.deepEqual(names(rows), names(supported));
  const refused = /^(.*) are refused/m.exec(page)[1].split(/, | and /);
  assert.deepEqual(refused, names(described.filter((it) => it.refusal)));
});

test("each framework says what can change at start, in the words that the page explains", () => {
  const variants = ["Angular with SSR", "Next.js export"];
  assert.deepEqual(
    abilities.map((row) => row.Framework).sort(),
    [...supported.map((it) => it.name), ...variants].sort(),
  );
  // Only the tests of these frameworks try the ability, so no other row may promise it.
  const rendered = withServers.map((it) => it.framework.replace("Angular", "Angular with SSR"));
  const provedBy = { "Prerendered pages": ["Next.js", ...rendered], "New pages": ["Next.js"] };
  for (const row of abilities) {
    for (const [column, proved] of Object.entries(provedBy)) {
      const allowed = proved.includes(row.Framework) ? /^yes$/ : /^(no|-)$/;
      assert.match(row[column], allowed, `${row.Framework}, ${column}`);
    }
    assert.match(
      row["Earlier releases"],
      /^(yes|yes, except with (version \d+|Nitro)'s server|only for a static site)$/,
    );
    assert.match(row["Real apps"], /^(not tried|\d+ of \d+)$/);
  }
});

for (const { name, oldest, versions, site, server } of rows) {
  test(name, () => {
    const framework = supported.find((it) => it.name === name);
    assert.equal(oldest, framework.oldest ?? "see webpack");
    assert.deepEqual(versions, framework.tested);
    assert.equal(site, `\`${path.posix.join(framework.site.dir, framework.site.inside ?? "")}\``);
    assert.equal(server, framework.server ? "yes" : "no");

    // Next.js has tests of its own.
    if (framework.server && name !== "Next.js") {
      const tested = withServers.filter((it) => it.framework === name);
      assert.deepEqual(
        versions,
        tested.map((it) => String(it.version)),
      );
      const outputs = new Set(tested.flatMap((it) => it.outputs));
      assert.deepEqual([...outputs].sort(), ["server", "static"]);
    } else {
      const { asked, installed } = pinned(framework.packages[0]);
      assert.deepEqual(
        versions.filter((it) => !installed.includes(it)),
        [],
        "not tested",
      );
      assert.deepEqual(
        asked.filter((it) => !versions.includes(it)),
        [],
        "not listed",
      );
    }
  });
}
