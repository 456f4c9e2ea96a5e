import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { newPage } from "../support/chromium.js";
import { binary, freePort, unbake } from "../support/commands.js";
import { write } from "../support/folders.js";
import { behavesAsRebuilt } from "./differential.js";
import { reactRouter } from "./react-router.js";
import { startNode } from "./support.js";

/** As in Angular's starter, browsers may keep each file but the pages for a year. */
const LASTING = `import { createRequestHandler } from "@react-router/express";
  import express from "express";
  import * as build from "./build/server/index.js";
  const { PORT } = process.env;
  const setHeaders = (response, file) => file.endsWith(".html") && response.set("Cache-Control", "no-cache");
  express().use(express.static("build/client", { maxAge: "1y", setHeaders }), createRequestHandler({ build }))
    .listen(PORT, "127.0.0.1", () => console.log(":" + PORT));`;

async function more(t, { isStatic, project, root, dir, env, built, stops }) {
  await t.test("a variable that chooses the pages in its config is named", async () => {
    const { stderr } = await unbake(["check", dir], {
      env: { ...env, ...built, VITE_DRAFTS: "1" },
    });
    assert.match(stderr, /`VITE_DRAFTS` was fixed .*`prerender`/);
  });
  if (isStatic) return;

  await t.test("a worker gets new values from a server whose files are cached", async (t) => {
    write(root, { "lasting.js": LASTING });
    const [page, port] = [await newPage(t), await freePort()];
    for (const VITE_NAME of ["first", "second"]) {
      const command = [binary, "run", "--", "node", "lasting.js"];
      const server = await startNode(t, command, { cwd: root, env: { ...built, VITE_NAME }, port });
      await page.goto(server.url);
      await page.waitForSelector("[data-ready]", { state: "attached" });
      const ask = () =>
        new Promise((resolve) => (window.startWorker().onmessage = (it) => resolve(it.data)));
      assert.deepEqual([await page.evaluate(ask), page.errors], [VITE_NAME, []]);
      await server.stop();
    }
  });

  await t.test("a plain build over a captured one is not started with its record", async () => {
    fs.cpSync(path.join(project, "build/server"), path.join(dir, "server"), { recursive: true });
    assert.match(await stops(built), /a plain build has replaced/);
  });
}

behavesAsRebuilt("React Router", 7, { ...reactRouter("frameworks-vite7", "bin.js"), more });
behavesAsRebuilt("React Router", 8, { ...reactRouter("frameworks-vite8", "bin.cjs"), more });
