// What `unbake build` leaves for the server.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { test } from "node:test";
import { serve, unbake } from "../support/commands.js";
import { app } from "../support/folders.js";

test("a captured build brings its compression, its hashed names and its proxy", async (t) => {
  const api = http.createServer((request, response) => response.end(`api ${request.url}`));
  await once(api.listen(0, "127.0.0.1"), "listening");
  t.after(() => api.close());
  const cwd = await app(t, "vite8", {
    "package.json": JSON.stringify({ proxy: `http://127.0.0.1:${api.address().port}` }),
    "index.html": '<script type="module" src="/main.js"></script>',
    "main.js": `console.log(import.meta.env.VITE_A, "${"compressible ".repeat(200)}")`,
  });
  await unbake(["build", "--", "npx", "vite", "build"], { cwd });
  const { url } = await serve(t, ["--proxy-from-package"], { cwd, env: { VITE_A: "new" } });

  const [script] = fs.readdirSync(`${cwd}/dist/assets`);
  for (const coding of ["br", "gzip"]) {
    const first = await fetch(`${url}/assets/${script}`, {
      headers: { "Accept-Encoding": coding },
    });
    assert.equal(first.headers.get("content-encoding"), coding);
    assert.match(first.headers.get("cache-control"), /immutable/);
    assert.equal(await first.text(), fs.readFileSync(`${cwd}/dist/assets/${script}`, "utf8"));
  }
  assert.equal((await fetch(url)).headers.get("cache-control"), "no-cache");
  assert.equal(await (await fetch(`${url}/todos`)).text(), "api /todos");
});
