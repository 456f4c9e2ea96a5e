// scripts/compare must find a difference where there is one, and only there.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { test } from "node:test";
import { differences, misplacedValues, withoutNoise } from "../../scripts/comparing/differences.js";
import { binary, freePort, repository, run } from "../support/commands.js";
import { app, folder } from "../support/folders.js";
import { recordBodies } from "../support/observing.js";

const compare = (args, options) =>
  run([process.execPath, path.join(repository, "scripts/comparing/main.js"), ...args], {
    env: { UNBAKE_BINARY: binary, CHROMIUM: process.env.CHROMIUM },
    ...options,
  });

/** A server that answers "hello", and counts its connections. */
async function countingServer(t) {
  const server = http.createServer((_, response) => response.end("hello"));
  const counted = { connections: 0 };
  server.on("connection", () => counted.connections++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return Object.assign(counted, { url: `http://127.0.0.1:${server.address().port}` });
}

test("it names what keeps the build's value, and nothing else", async (t) => {
  const api = await countingServer(t);
  const dir = await app(t, "vite8", {
    "index.html": `<h1></h1><p></p><script type="module" src="/main.js"></script>`,
    "main.js": `document.querySelector("h1").textContent = import.meta.env.VITE_NAME;
      document.querySelector("p").textContent = "Visitor " + Math.random();
      fetch(import.meta.env.VITE_API + "/user").catch(() => {});`,
    // The shell writes this file, where unbake cannot see that it comes from a variable.
    "build.sh": `../node_modules/.bin/vite build && echo "Zone: $ZONE" > dist/zone.txt`,
  });
  const keep = folder(t);
  const args = [
    ...[dir, "--output=dist", `--keep=${keep}`, "--max-pages=1"],
    ...["--first=VITE_NAME=staging", "--first=VITE_API=https://qa.example", "--first=ZONE=east"],
    ...["--second=VITE_NAME=production", `--second=VITE_API=${api.url}`, "--second=ZONE=west"],
  ];
  const command = ["--", "sh", "build.sh"];
  await compare([...args, "--only-plain", ...command]);
  const builtAt = () => fs.statSync(path.join(keep, "plain-second.log")).mtimeMs;
  const before = builtAt();
  const { stdout } = await compare([...args, ...command], { status: 1 });

  const section = (title) => stdout.split("\n\n").find((it) => it.trim().startsWith(title));
  assert.match(section("With the build's own values"), /No difference/);
  assert.deepEqual(section("With the second values").split("\n").slice(1, -1), [
    "  file /zone.txt",
    "    plain:  Zone: west",
    "    unbake: Zone: east",
  ]);
  assert.match(section("With the second values"), /two loads of the plain build .* \/: text/);
  assert.match(section("What the values change"), /VITE_NAME shows in \/: text/);
  assert.match(section("What the values change"), /VITE_API shows in \/: requests/);
  assert.match(section("Cost"), /captured build: [\d.]+ s, [\d.]+ s of CPU/);
  assert.equal(api.connections, 0);
  assert.equal(builtAt(), before);
  assert.ok(!fs.existsSync(path.join(dir, "dist")));
});

test("it replaces no folder that was there before", async (t) => {
  const dir = folder(t, { "src/main.js": "mine" });
  for (const [output, reason] of [
    ["src", /src exists/],
    ["..", /must name something inside/],
  ]) {
    const args = [dir, `--output=${output}`, "--second=A=b", "--", "true"];
    assert.match((await compare(args, { status: 2 })).stderr, reason);
  }
  assert.equal(fs.readFileSync(path.join(dir, "src/main.js"), "utf8"), "mine");
});

test("noise hides no value", () => {
  const seen = (...lines) => ({ lines: new Map([["/", lines]]) });
  const values = ["qa.example", "www.example", "1111111111111", "1222222222222"];
  const plain = seen("GET www.example/?id=17", "key 1222222222222");
  const noise = differences(plain, seen("GET www.example/?id=85", "key 1222222222222"), values);
  const extra = (...lines) =>
    withoutNoise(differences(plain, seen(...lines), values), noise, values).flatMap(
      (it) => it.extra,
    );
  assert.deepEqual(extra("GET www.example/?id=42", "key 1222222222222"), []);
  assert.equal(extra("GET qa.example/?id=42", "key 1111111111111").length, 2);
  const lacking = differences(plain, seen("key 1222222222222"), values);
  assert.deepEqual(withoutNoise(lacking, noise, values), lacking);
});

test("an old value in code that never ran is a difference", () => {
  const sent = (text) => ({ bodies: new Map([["/lazy.js", text]]) });
  const [first, second] = [{ API: "qa.example" }, { API: "www.example" }];
  assert.deepEqual(misplacedValues(sent("www.example"), sent("qa.example"), { first, second }), [
    {
      place: "value of API",
      missing: ["www.example in /lazy.js"],
      extra: ["qa.example in /lazy.js"],
    },
  ]);
});

test("a body that the browser has dropped is fetched again, or fails the search", async (t) => {
  const bodiesOf = (origin) => {
    const page = new EventEmitter();
    const bodies = recordBodies(page, origin);
    page.emit("requestfinished", {
      url: () => `${origin}/data`,
      method: () => "GET",
      headers: () => ({}),
      response: async () => ({ status: () => 200, text: () => Promise.reject(new Error("gone")) }),
    });
    return bodies();
  };
  const { url } = await countingServer(t);
  assert.deepEqual(await bodiesOf(url), [[`${url}/data`, "hello"]]);
  await assert.rejects(bodiesOf(`http://127.0.0.1:${await freePort()}`), /cannot read the body/);
});
