// What a Node server's responses become, whichever way the server writes them.

import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { test } from "node:test";
import zlib from "node:zlib";
import { injector, placeIn } from "../../npm/src/server/page.cjs";
import { intercept } from "../../npm/src/server/responses.cjs";
import { Swaps } from "../../npm/src/server/swaps.cjs";
import { folder } from "../support/folders.js";

const BLOCK = '<script type="application/json" id="x">{}</script>';
const page = (text, block = "") =>
  `<!doctype html><head><meta charset="utf-8">${block}</head><body>é ${text}</body>`;
const HTML = { "Content-Type": "text/html" };

/** Serves with `handler`, where /a and /a.json have been made again. Gives a function that asks. */
async function served(t, handler) {
  const dir = folder(t, {
    "client/a/index.html": page("old"),
    "client/a.json": "[1]",
    "client/404.html": page("lost"),
  });
  const swaps = new Swaps(dir, "/", injector("x", "{}"), []);
  swaps.add("client/a/index.html", Buffer.from(page("newer")));
  swaps.add("client/a.json", Buffer.from("[2, 3]"));
  swaps.add("client/404.html", Buffer.from(page("gone")));
  const server = http.createServer((request, response) => {
    intercept(request, response, swaps.chooser(request, "-tag"), "-tag");
    handler(response, request);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return (address = "/", init = {}) =>
    fetch(`http://127.0.0.1:${server.address().port}${address}`, init);
}

/** Answers as a server of files does. */
const file =
  (body, headers = HTML, status = 200) =>
  (response, request) => {
    if (request.headers["if-none-match"] === '"e"')
      return response.writeHead(304, { ETag: '"e"' }).end();
    if (request.headers.range) return response.writeHead(206, headers).end(body.slice(0, 9));
    response.writeHead(status, {
      ...headers,
      ETag: '"e"',
      "Content-Length": Buffer.byteLength(body),
    });
    return response.end(body);
  };

test("the block goes before the first script that runs, or ends the head", () => {
  for (const text of [
    '<!DOCTYPE html><html><head><meta charset="utf-8">|<script src=a></script>',
    '<!-- a --><html lang=en><title><script></title><meta content="<script> a>b">|</head>',
    "<!doctype html><!-- <script> --><noscript><script></script></noscript>|<SCRIPT>",
    "<!doctype html><p>no head</p>|<script type=module>",
  ]) {
    const whole = text.replace("|", "");
    assert.equal(placeIn(whole), text.indexOf("|"), text);
    for (let end = 0; end < whole.length; end++) {
      assert.ok(
        [undefined, text.indexOf("|")].includes(placeIn(whole.slice(0, end))),
        whole.slice(0, end),
      );
    }
  }
  assert.equal(placeIn("<div>a fragment</div><script></script>"), null);
});

test("a fragment that starts with many comments is no page", () => {
  const comments = "<!--[--><!--]-->".repeat(10_000);
  assert.notEqual(typeof placeIn(`${comments}<tr><td>a row</td></tr>`), "number");
  assert.equal(placeIn(`${comments}<html><body>`), comments.length + 6);
});

test("a page that is written byte by byte gets the block, and streams from there on", async (t) => {
  let finish;
  const ask = await served(t, (response) => {
    response.writeHead(200, [
      "Content-Type",
      "text/html",
      "Set-Cookie",
      "a=1",
      "Set-Cookie",
      "b=2",
    ]);
    response.flushHeaders();
    for (const byte of Buffer.from(page("one"))) response.write(new Uint8Array([byte]));
    finish = () => response.end("two");
  });
  const response = await ask();
  finish();
  assert.deepEqual(response.headers.getSetCookie(), ["a=1", "b=2"]);
  assert.equal(await response.text(), `${page("one", BLOCK)}two`);
});

test("the block goes in before middleware compresses the page", async (t) => {
  const ask = await served(t, (response) => {
    const { end } = response;
    response.end = (body) => {
      response.setHeader("Content-Encoding", "gzip");
      return end.call(response, zlib.gzipSync(body));
    };
    response.setHeader("Content-Type", "text/html").end(page("one"));
  });
  assert.equal(await (await ask()).text(), page("one", BLOCK));
});

test("what is no page stays as it is", async (t) => {
  for (const [body, headers] of [
    ["<div>a fragment</div>", HTML],
    ["<!doctype html>", HTML],
    [page("one"), { "Content-Type": "text/plain" }],
  ]) {
    const response = await (await served(t, file(body, headers)))();
    assert.deepEqual([await response.text(), response.headers.get("etag")], [body, '"e"']);
  }
});

test("a file is swapped at each of its addresses, compressed or not", async (t) => {
  const plain = await served(t, file(page("old")));
  for (const address of ["/a", "/a/", "/a/index.html?b", "//%61"]) {
    assert.equal(await (await plain(address)).text(), page("newer", BLOCK), address);
  }
  assert.equal(await (await plain("/b")).text(), page("old", BLOCK));
  const bytes = zlib.brotliCompressSync(page("old"));
  const packed = await served(t, file(bytes, { ...HTML, "Content-Encoding": "br" }));
  assert.equal(await (await packed("/a")).text(), page("newer", BLOCK));
  const lost = await served(t, file(page("lost"), HTML, 404));
  assert.equal(await (await lost("/anywhere")).text(), page("gone", BLOCK));
});

test("a log-in page at a swapped file's address does not become that file", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const ask = await served(t, file(page("log in")));
  assert.equal(await (await ask("/a")).text(), page("log in", BLOCK));
  assert.match(warn.mock.calls[0].arguments[0], /client\/a\/index\.html/);
});

test("no cache or range keeps the build's bytes", async (t) => {
  const ask = await served(t, file("[1]", { "Content-Type": "application/json" }));
  for (const headers of [
    { "If-None-Match": '"e"' },
    { "If-None-Match": '"e-other"' },
    { Range: "bytes=0-8" },
  ]) {
    const response = await ask("/a.json", { headers });
    assert.deepEqual([await response.text(), response.headers.get("etag")], ["[2, 3]", '"e-tag"']);
  }
  const fresh = await ask("/a.json", { headers: { "If-None-Match": '"e-tag"' } });
  assert.deepEqual([fresh.status, fresh.headers.get("etag")], [304, '"e-tag"']);
  const { headers } = await ask("/a.json", { method: "HEAD" });
  assert.deepEqual([headers.get("content-length"), headers.get("etag")], [null, '"e-tag"']);
});
