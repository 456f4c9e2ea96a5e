// The manual's table of frameworks says what the tests run, no more and no less.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository } from "../support/commands.js";
import { read } from "../support/manual.js";

const inFolder = (dir) => fs.readdirSync(path.join(repository, dir)).map((it) => `${dir}/${it}`);
const json = (file) => JSON.parse(read(file));

const page = read("docs/frameworks.md");
const rows = page
  .split("\n")
  .filter((line) => line.startsWith("| "))
  .slice(1)
  .map((line) => {
    const [name, versions, site, server] = line
      .split("|")
      .slice(1)
      .map((it) => it.trim());
    return { name: name.replace(/\[(.*)\].*/, "$1"), versions: versions.split(", "), site, server };
  });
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

for (const { name, versions, site, server } of rows) {
  test(name, () => {
    const framework = supported.find((it) => it.name === name);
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
