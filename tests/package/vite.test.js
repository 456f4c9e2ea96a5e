// The npm package outside Next.js.

import assert from "node:assert/strict";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { freePort, serve, start } from "../support/commands.js";
import { app, toolchain } from "../support/folders.js";
import { capture, installPackage } from "../next/support.js";

test("`env` works under Vite's dev server, and in its captured build", async (t) => {
  const cwd = await app(t, "vite8", {
    "package.json": "{}",
    "index.html": '<script type="module" src="/main.js"></script>',
    "main.js": `import { env, envParsers } from "unbake";
      window.seen = [env("VITE_TEXT"), env("VITE_UNSET", "default"), envParsers.array("VITE_LIST")];`,
  });
  installPackage(cwd);
  const vite = ["node", `${await toolchain("vite8")}/node_modules/vite/bin/vite.js`];
  const env = { VITE_TEXT: "</script>", VITE_LIST: "a, b" };
  const check = async (url) => {
    const page = await newPage(t);
    await page.goto(url);
    const seen = await (await page.waitForFunction(() => window.seen)).jsonValue();
    assert.deepEqual([seen, page.errors], [["</script>", "default", ["a", "b"]], []]);
  };

  const port = await freePort();
  await start(t, [...vite, "--host", "127.0.0.1", "--port", port], /ready in/, { cwd, env });
  await check(`http://127.0.0.1:${port}`);

  await capture([...vite, "build"], { cwd, env: { VITE_UNUSED: "built" } });
  await check((await serve(t, ["dist"], { cwd, env })).url);
});
