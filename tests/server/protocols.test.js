// The server with real peers: Chromium and Node's HTTP/2 client in front, Node behind.

import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { buffer, text } from "node:stream/consumers";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve } from "../support/commands.js";
import { folder, write } from "../support/folders.js";

/** Echoes a request as JSON, streams `/api/events`, and greets a WebSocket. */
async function backend(t, post = {}) {
  const server = http.createServer(async (request, response) => {
    if (request.url === "/api/events") {
      response.writeHead(200, { "Content-Type": "text/event-stream" }).write("data: tick\n\n");
    } else if (request.url === "/api/large") {
      response.end(Buffer.alloc(1 << 20));
    } else if (request.url.startsWith("/posts/")) {
      response.end(JSON.stringify(post));
    } else {
      response.end(JSON.stringify({ headers: request.headers, body: await text(request) }));
    }
  });
  server.on("upgrade", ({ headers }, socket) => {
    const key = `${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
    const accept = `Sec-WebSocket-Accept: ${createHash("sha1").update(key).digest("base64")}`;
    socket.write(
      `HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n${accept}\r\n\r\n`,
    );
    socket.once("data", () => socket.write(Buffer.from("\x81\x04pong", "latin1")));
    socket.on("error", () => {});
    t.after(() => socket.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => (server.close(), server.closeAllConnections()));
  return `http://127.0.0.1:${server.address().port}`;
}

test("Chromium gets HTTP/2, and through it an API, events and a WebSocket", async (t) => {
  const cwd = folder(t, { "dist/index.html": "<title>app</title>" });
  const args = ["--proxy", await backend(t), "--drain-timeout", "0"];
  const { url } = await serve(t, args, { cwd, env: { HTTPS: "true" } });
  const page = await newPage(t, { ignoreHTTPSErrors: true });
  await page.goto(`${url}/users/jane.doe`);
  const seen = await page.evaluate(async () => {
    document.cookie = "a=1;path=/";
    document.cookie = "b=2;path=/";
    const message = (source) =>
      new Promise((resolve, reject) => {
        source.onmessage = ({ data }) => resolve(data);
        source.onerror = reject;
      });
    const socket = new WebSocket(`wss://${location.host}/socket`);
    socket.onopen = () => socket.send("ping");
    return {
      title: document.title,
      protocol: performance.getEntriesByType("navigation")[0].nextHopProtocol,
      messages: await Promise.all([message(socket), message(new EventSource("/api/events"))]),
      echo: await (await fetch("/api/echo", { method: "POST", body: "sent" })).json(),
    };
  });
  assert.deepEqual([seen.title, seen.protocol, seen.messages], ["app", "h2", ["pong", "tick"]]);
  const { headers, body } = seen.echo;
  assert.deepEqual(
    [body, headers.cookie, headers["x-forwarded-proto"], headers["x-forwarded-host"]],
    ["sent", "a=1; b=2", "https", new URL(url).host],
  );
  assert.deepEqual(page.errors, []);
});

test("a page's data arrives as it is, and a returning visitor gets new values", async (t) => {
  const title = `</title></script><img src=x onerror="throw 1"> & ' \u2028 \\ é`;
  const cwd = folder(t, {
    "dist/index.html": `<title>__TITLE__</title><meta name="og" content="__TITLE__">
      <script>window.post = __DATA__</script><script src="/main.3f2a9c1b.js"></script>`,
    "dist/main.3f2a9c1b.js": "window.api = 'BAKED_VITE_API'",
    "qa.env": "VITE_API=/one",
    "unbake.toml": `placeholders = ["BAKED_{name}"]
      [[page]]
      route = "/posts/:id"
      data = "${await backend(t, { title })}/posts/:id"
      timeout = "60s"
      fill = { __TITLE__ = "{{ data.title }}", __DATA__ = "{{ data | tojson }}" }`,
  });
  const server = await serve(t, ["--env-file", "qa.env"], { cwd });
  const page = await newPage(t);
  const visit = async () => {
    await page.goto(`${server.url}/posts/7`);
    return page.evaluate(() => ({
      titles: ["title", "meta"]
        .map((name) => document.querySelector(name))
        .map((it) => it.text ?? it.content),
      post: window.post,
      api: window.api,
    }));
  };
  assert.deepEqual(await visit(), { titles: [title, title], post: { title }, api: "/one" });

  write(cwd, { "qa.env": "VITE_API=/two" });
  server.child.kill("SIGHUP");
  while (!server.heard.stderr.includes("Reloaded")) await once(server.child.stderr, "data");
  assert.equal((await visit()).api, "/two");
  assert.deepEqual(page.errors, []);
});

test("HTTP/2 without TLS multiplexes files and uploads, and ends with GOAWAY", async (t) => {
  const film = randomBytes(3 << 20);
  const cwd = folder(t, { "dist/index.html": "app", "dist/film.mp4": film });
  const server = await serve(t, ["--proxy", `/api=${await backend(t)}`], { cwd });
  const session = http2.connect(server.url);
  t.after(() => session.destroy());
  const ask = async (path, headers, body) => {
    const stream = session.request({ ":path": path, ...headers }).end(body);
    const [head] = await once(stream, "response");
    return { status: head[":status"], head, body: await buffer(stream) };
  };
  const [whole, part, head, upload] = await Promise.all([
    ask("/film.mp4"),
    ask("/film.mp4", { range: "bytes=5-9" }),
    ask("/film.mp4", { ":method": "HEAD" }),
    ask("/api", { ":method": "PUT" }, "of unknown length"),
  ]);
  assert.ok(whole.body.equals(film));
  assert.deepEqual([part.status, part.body], [206, film.subarray(5, 10)]);
  assert.deepEqual([head.head["content-length"], head.body.length], [`${film.length}`, 0]);
  assert.equal(JSON.parse(upload.body).body, "of unknown length");

  await Promise.all([once(session, "goaway"), server.stop()]);
  assert.equal(server.child.exitCode, 0);
});

test("an HTTP/2 client that stops reading is cut off, but one that waits is not", async (t) => {
  const args = ["--proxy", `/api=${await backend(t)}`, "--idle-timeout", "1s"];
  const cwd = folder(t, { "dist/index.html": "app" });
  const { url } = await serve(t, [...args, "--drain-timeout", "0"], { cwd });
  const open = async (path) => {
    const session = http2.connect(url).on("error", () => {});
    t.after(() => session.destroy());
    const stream = session.request({ ":path": path }).on("error", () => {});
    await once(stream, "response");
    return { session, stream };
  };
  const [waiting, stuck] = [await open("/api/events"), await open("/api/large")];
  waiting.stream.resume();
  await new Promise((resolve) => stuck.session.on("close", resolve));
  const [head] = await once(waiting.session.request({ ":path": "/" }), "response");
  assert.equal(head[":status"], 200);
});
