// A config's requests are recorded in the build, and answered from the record in the observer.

import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { record } from "../../npm/src/core/observe/effects.cjs";
import { repository, run } from "../support/commands.js";

test("through fetch and through http, and no other request leaves", async (t) => {
  const asked = [];
  const server = http.createServer(({ url }, response) => response.end((asked.push(url), url)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;

  const stop = record();
  assert.equal(await text((await once(http.get(`${url}/http`), "response"))[0]), "/http");
  // Nothing reads this body, and the recording ends at once.
  assert.ok((await fetch(`${url}/fetch`)).ok);
  const answers = stop();

  const again = `require("./npm/src/core/observe/effects.cjs").blockEffects(${JSON.stringify(answers)});
    const { text } = require("node:stream/consumers");
    const get = (url) => new Promise((resolve, reject) => http.get(url, resolve).on("error", reject));
    Promise.allSettled([
      get("${url}/http").then(text), fetch("${url}/fetch").then((it) => it.text()),
      get("${url}/new"), fetch("${url}/new"),
    ]).then((all) => console.log(all.map((it) => it.value ?? it.status).join()));`;
  const { stdout } = await run(["node", "--input-type=commonjs", "-e", again], { cwd: repository });
  assert.equal(stdout.trim(), "/http,/fetch,rejected,rejected");
  assert.deepEqual(asked, ["/http", "/fetch"]);
});
