// A site behind a password, in Chromium.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve } from "../support/commands.js";
import { folder } from "../support/folders.js";

/** Says "hello" on each WebSocket, and notes each request's path and `Authorization`. */
async function backend(t) {
  const seen = [];
  const note = ({ url, headers }) => seen.push([url, headers.authorization]);
  const server = http.createServer((request, response) => (note(request), response.end("data")));
  server.on("upgrade", (request, socket) => {
    note(request);
    const key = `${request.headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
    socket.on("error", () => socket.destroy());
    socket.write(
      "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n",
    );
    socket.write(
      `Sec-WebSocket-Accept: ${createHash("sha1").update(key).digest("base64")}\r\n\r\n`,
    );
    socket.write(Buffer.from("\x81\x05hello", "latin1"));
    t.after(() => socket.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => (server.close(), server.closeAllConnections()));
  return { seen, url: `http://127.0.0.1:${server.address().port}` };
}

const FILES = {
  "dist/index.html": '<link rel="manifest" href="/app.webmanifest"><script src="/app.js"></script>',
  "dist/app.js": 'window.app = "loaded"',
  "dist/app.webmanifest": '{ "name": "Shop" }',
  "dist/sw.js": `
    oninstall = (event) =>
      event.waitUntil(caches.open("v1").then((cache) => cache.addAll(["/app.js", "/offline"])));
    onactivate = (event) => event.waitUntil(clients.claim());
    onfetch = (event) =>
      event.respondWith(caches.match(event.request).then((kept) => kept ?? fetch(event.request)));`,
};

async function inThePage() {
  const { serviceWorker } = navigator;
  if (!serviceWorker.controller) {
    const controlled = new Promise((resolve) => (serviceWorker.oncontrollerchange = resolve));
    const { installing } = await serviceWorker.register("/sw.js");
    await new Promise((resolve, reject) => {
      installing.onstatechange = () => installing.state === "redundant" && reject(Error("failed"));
      controlled.then(resolve);
    });
  }
  await (await serviceWorker.ready).update();
  const socket = new WebSocket(`ws://${location.host}/api/live`);
  const message = await new Promise((onmessage, onerror) =>
    Object.assign(socket, { onmessage, onerror }),
  );
  socket.close();
  const text = async (path, headers) => (await fetch(path, { headers })).text();
  return {
    app: window.app,
    cached: (await (await caches.open("v1")).keys()).length,
    socket: message.data,
    api: await text("/api/items"),
    ownLogin: await text("/own/items", { Authorization: "Bearer token" }),
    preemptive: await text("/own/plain"),
  };
}

test("one login serves the page, its service worker and a proxied WebSocket", async (t) => {
  const api = await backend(t);
  const proxies = ["--proxy", `/api=${api.url}`, "--proxy", `/own=${api.url}`];
  const open = ["--public-path", "/*.webmanifest", "--public-path", "/own"];
  const { url } = await serve(t, [...proxies, ...open, "--drain-timeout", "0"], {
    cwd: folder(t, FILES),
    env: { UNBAKE_BASIC_AUTH: "qa:pässword" },
  });

  const stranger = await newPage(t, { httpCredentials: { username: "qa", password: "wrong" } });
  assert.equal((await stranger.goto(url)).status(), 401);

  // A login in the address stands for the dialog: it is given once, and only the browser keeps it.
  const page = await newPage(t);
  await page.goto(url.replace("//", "//qa:pässword@"));
  const expected = {
    app: "loaded",
    cached: 2,
    socket: "hello",
    api: "data",
    ownLogin: "data",
    preemptive: "data",
  };
  // The second address is opened through the service worker.
  for (const address of [url, `${url}/teams/7`]) {
    await page.goto(address);
    assert.deepEqual(await page.evaluate(inThePage), expected);
    assert.deepEqual(api.seen.splice(0), [
      ["/api/live", undefined],
      ["/api/items", undefined],
      ["/own/items", "Bearer token"],
      ["/own/plain", undefined],
    ]);
  }
  const session = await page.context().newCDPSession(page);
  assert.equal(JSON.parse((await session.send("Page.getAppManifest")).data).name, "Shop");
  assert.deepEqual(page.errors, []);
});
