import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { unbake } from "../support/commands.js";
import { behavesAsRebuilt } from "./differential.js";
import { reactRouter } from "./react-router.js";

async function more(t, { isStatic, project, dir, env, built, stops }) {
  await t.test("a variable that chooses the pages in its config is named", async () => {
    const { stderr } = await unbake(["check", dir], {
      env: { ...env, ...built, VITE_DRAFTS: "1" },
    });
    assert.match(stderr, /`VITE_DRAFTS` was fixed .*`prerender`/);
  });
  if (isStatic) return;

  await t.test("a plain build over a captured one is not started with its record", async () => {
    fs.cpSync(path.join(project, "build/server"), path.join(dir, "server"), { recursive: true });
    assert.match(await stops(built), /a plain build has replaced/);
  });
}

behavesAsRebuilt("React Router", 7, { ...reactRouter("frameworks-vite7", "bin.js"), more });
behavesAsRebuilt("React Router", 8, { ...reactRouter("frameworks-vite8", "bin.cjs"), more });
