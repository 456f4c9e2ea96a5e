// A stored build without `next.revision`, which carries the server code of its time. `written` is
// its `.unbake` folder, as stored. Next.js's own part is compiled here: with the variable unset, a
// plain build reads it from the server's environment, as such a stored build does.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository, run, unbake } from "../support/commands.js";
import { app as project, readTree } from "../support/folders.js";
import * as support from "./support.js";

const { askAsStranger, deploy, mainOf, next, startReadOnly, startServer, underRun } = support;

const STORED = path.join(repository, "tests/stored/format-1/next");
const EXPECTED = {
  "/welcome/secret-code": undefined,
  "/subscribe/secret-code": undefined,
  "/invite/secret-code": undefined,
  "/reset": "new password for QA",
  "/nope": "nothing at /_not-found",
  "/items/a": "QA a",
  "/feed": "QA http://localhost:3000/feed",
  "/old": "QA /old",
};

for (const name of ["next16", "next15"]) {
  test(`a stored build for ${name}`, async (t) => {
    const dir = await project(t, name, readTree(path.join(STORED, "source")));
    const quick = `Object.assign(module.exports, { ${support.UNTRACED} });
      module.exports.experimental.turbopackMinify = false;`;
    fs.appendFileSync(path.join(dir, "next.config.js"), quick);
    await run(await next(name, "build", "--turbopack"), { cwd: dir });
    const restored = (t) => {
      const deployed = deploy(t, dir);
      fs.cpSync(path.join(STORED, "written"), path.join(deployed.app, ".next/.unbake"), {
        recursive: true,
      });
      const server = path.join(deployed.app, "server.js");
      const load = 'require("./.next/.unbake/next/server/preload.cjs")';
      fs.writeFileSync(
        server,
        fs.readFileSync(server, "utf8").replace(/^require\('next'\)/m, `${load}\n$&`),
      );
      return deployed;
    };
    const env = { NEXT_PUBLIC_NAME: "QA" };

    await t.test("no longer sends what it has cached of a visitor's", async (t) => {
      const { root, command } = restored(t);
      const before = await startServer(t, command, { cwd: root, env });
      await (await fetch(`${before.url}/reset?token=secret-token`)).text();
      assert.match(await (await fetch(`${before.url}/reset`)).text(), /secret-token/);
      await before.stop();

      await unbake(["check"], { cwd: root, env });
      const server = await startServer(t, underRun(command), { cwd: root, env });
      await askAsStranger(server.url, EXPECTED);
      assert.equal(mainOf(await (await fetch(`${server.url}/search?q=mine`)).text()), "mine");
    });

    await t.test("starts on a read-only root", async (t) => {
      const server = await startReadOnly(t, restored(t), [], env);
      await askAsStranger(server.url, EXPECTED);
      assert.equal((await fetch(`${server.url}/reset`)).headers.get("x-nextjs-cache"), "HIT");
    });
  });
}
