// The proxy between Chromium and real backends.

import assert from "node:assert/strict";
import { once } from "node:events";
import fs from "node:fs";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { text } from "node:stream/consumers";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { newPage } from "../support/chromium.js";
import { run, serve } from "../support/commands.js";
import { folder } from "../support/folders.js";
import { backends } from "./peers.js";

function proxy(t, target, args = []) {
  const cwd = folder(t, {
    "dist/index.html": "<title>app</title>",
    "unbake.toml": `proxy = [{ path = "/api", target = "${target}", rewrite = { "^/api" = "" } }]`,
  });
  return serve(t, ["--drain-timeout", "0", "--threads", "1", ...args], { cwd });
}

/** Passes connections on to `port`, with each step `delay` milliseconds late. */
async function slowLine(t, port, delay) {
  const line = net.createServer({ allowHalfOpen: true }, (near) => {
    const far = net.connect({ port, host: "127.0.0.1", allowHalfOpen: true });
    const pass = (from, to) => {
      from.on("data", (bytes) => setTimeout(() => to.write(bytes), delay));
      from.on("end", () => setTimeout(() => to.end(), delay));
      from.on("error", () => to.destroy());
      t.after(() => from.destroy());
    };
    pass(near, far);
    pass(far, near);
  });
  await once(line.listen(0, "127.0.0.1"), "listening");
  t.after(() => line.close());
  return `http://127.0.0.1:${line.address().port}`;
}

async function inThePage() {
  const ask = async (path, options) => {
    const response = await fetch(path, options);
    return [response.status, response.url.replace(location.origin, ""), await response.text()];
  };
  const events = new EventSource("/api/events");
  const event = await new Promise((resolve) => (events.onmessage = resolve));
  events.close();
  const list = await fetch("/api/list");
  return {
    slash: await ask("/api/items"),
    login: await ask("/api/auth/login"),
    refused: await ask("/api/private", { method: "POST", body: new Blob([new Uint8Array(30e6)]) }),
    list: [list.headers.get("content-encoding"), (await list.json()).length],
    event: event.data,
  };
}

for (const [name, launch] of Object.entries(backends)) {
  describe(name, { concurrency: true }, () => {
    // Both close a connection that has been idle for 5 s, but only Express says so.
    test("a POST never meets the closing of an idle connection", async (t) => {
      const { url } = await proxy(t, await slowLine(t, (await launch(t)).port, 200));
      for (const pause of [0, 4800]) {
        await sleep(pause);
        const response = await fetch(`${url}/api/echo`, { method: "POST", body: "sent" });
        assert.deepEqual([response.status, await response.text()], [200, "sent"]);
      }
    });

    test("Chromium gets redirects, cookies, events and early answers", async (t) => {
      const backend = await launch(t);
      for (const args of [[], ["--https"]]) {
        const { url } = await proxy(t, backend.url, args);
        const page = await newPage(t, { ignoreHTTPSErrors: true });
        await page.goto(url);
        assert.deepEqual(await page.evaluate(inThePage), {
          slash: [200, "/api/items/", "items"],
          login: [200, "/api/auth/me", '"session=s"'],
          refused: [401, "/api/private", "sign in"],
          list: ["gzip", 500],
          event: "tick",
        });
      }
    });

    test("an unread upload holds up no other request of an HTTP/2 connection", async (t) => {
      const { url } = await proxy(t, (await launch(t)).url);
      const session = http2.connect(url, { maxSessionMemory: 100 });
      t.after(() => session.destroy());
      const post = (path, body) => session.request({ ":method": "POST", ":path": path }).end(body);
      const large = post("/api/hold", Buffer.alloc(30e6));
      // Until every buffer on the way is full.
      for (let sent; sent !== session.socket.bytesWritten; await sleep(500)) {
        sent = session.socket.bytesWritten;
      }
      const signal = AbortSignal.timeout(60_000);
      await once(post("/api/echo", "small").resume(), "end", { signal });
      while ((await text(post("/api/release", "now"))) !== "true") await sleep(50);
      assert.equal(await text(large), "read");
    });

    test("a client that closes its side gets the answer", async (t) => {
      const { url } = await proxy(t, (await launch(t)).url);
      const client = net.connect(new URL(url).port, "127.0.0.1");
      client.end("POST /api/echo HTTP/1.1\r\nHost: app\r\nContent-Length: 4\r\n\r\nsent");
      assert.match(await text(client), /^HTTP\/1.1 200 .*sent/s);
    });
  });
}

test("an old certificate works with `insecure`, and else its true fault is named", async (t) => {
  const cwd = folder(t);
  const openssl = (command) => run(["openssl", ...command.split(" ")], { cwd });
  await openssl("req -new -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key -out request");
  await openssl("req -x509 -key key -subj /CN=localhost -out no-names");
  // OpenSSL 3.2 and later must be asked for version 1.
  await openssl("req -x509v1 -config /dev/null -key key -subj /CN=localhost -out old").catch(() =>
    openssl("x509 -req -in request -signkey key -out old"),
  );
  for (const [file, fault, maxVersion] of [
    ["old", /version 1/, "TLSv1.2"],
    ["old", /version 1/, "TLSv1.3"],
    ["no-names", /no subjectAltName/, "TLSv1.3"],
  ]) {
    const [key, cert] = ["key", file].map((name) => fs.readFileSync(`${cwd}/${name}`));
    const backend = https.createServer({ key, cert, maxVersion }, (_, it) => it.end("reached"));
    await once(backend.listen(0, "127.0.0.1"), "listening");
    t.after(() => backend.close().closeAllConnections());
    const target = `https://localhost:${backend.address().port}`;

    const insecure = await proxy(t, target, ["--proxy-insecure"]);
    assert.equal(await (await fetch(`${insecure.url}/api`)).text(), "reached");
    for (const args of [[], ["--proxy-ca", `${cwd}/${file}`]]) {
      const careful = await proxy(t, target, args);
      assert.equal((await fetch(`${careful.url}/api`)).status, 502);
      await careful.stop();
      assert.match(careful.heard.stderr, fault);
    }
  }
});
