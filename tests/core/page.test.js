// How a page gets the data block, whole or as a stream, and how its policy follows it.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { PassThrough } from "node:stream";
import { test } from "node:test";
import {
  injector,
  nodeStreamWithBlock,
  placeIn,
  responseWithBlock,
} from "../../npm/src/server/page.cjs";
import { policyFor } from "../../npm/src/server/policy.cjs";

const BLOCK = '<script type="application/json" id="the-id">{}</script>';
const page = (text, block = "") =>
  `<!doctype html><head><meta charset="utf-8">${block}</head><body>é ${text}</body>`;
const inject = injector("the-id", "{}");
const withBlock = (body, init) => responseWithBlock(new Response(body, init), inject, "tag");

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

test("a Node stream whose head never ends is passed on after 4 MiB", async () => {
  const source = new PassThrough();
  const stream = nodeStreamWithBlock(source, inject);
  const head = `<!doctype html><title>${"a".repeat(4 << 20)}`;
  source.write(head);
  const [chunk] = await once(stream, "data");
  assert.ok(String(chunk) === head);
});

test("a fragment that starts with many comments is no page", () => {
  const comments = "<!--[--><!--]-->".repeat(10_000);
  assert.equal(placeIn(`${comments}<tr><td>a row</td></tr>`), null);
  assert.equal(placeIn(`${comments}<html><body>`), comments.length + 6);
});

test("a block that a page has is replaced", () => {
  const built = injector("the-id", '{"old":1}')(page("one"));
  assert.equal(inject(built), page("one", BLOCK));
});

test("a page that arrives byte by byte gets the block, and streams from there on", async () => {
  let source;
  const response = await withBlock(new ReadableStream({ start: (it) => void (source = it) }), {
    status: 404,
    headers: [
      ["set-cookie", "a=1"],
      ["set-cookie", "b=2"],
    ],
  });
  assert.deepEqual([response.status, response.headers.getSetCookie()], [404, ["a=1", "b=2"]]);
  for (const byte of Buffer.from(page("one"))) source.enqueue(new Uint8Array([byte]));
  const chunks = [];
  for await (const chunk of response.body) {
    // The rest comes only once the beginning has been read.
    if (chunks.push(chunk) === 1) [source.enqueue(Buffer.from("two")), source.close()];
  }
  assert.equal(String(Buffer.concat(chunks)), `${page("one", BLOCK)}two`);
});

test("an error and a cancellation pass through", async () => {
  const failing = new ReadableStream({ pull: (it) => it.error(new Error("no data")) });
  await assert.rejects((await withBlock(failing)).text(), /no data/);
  let reason;
  const response = await withBlock(new ReadableStream({ cancel: (it) => void (reason = it) }));
  await response.body.cancel("gone");
  assert.equal(reason, "gone");
});

test("a page's length and ETag follow the block", async () => {
  const headers = { "content-length": Buffer.byteLength(page("one")), etag: 'W/"e"' };
  const response = await withBlock(page("one"), { headers });
  assert.deepEqual(
    [await response.text(), response.headers.get("content-length"), response.headers.get("etag")],
    [page("one", BLOCK), String(Buffer.byteLength(page("one", BLOCK))), 'W/"e-tag"'],
  );
});

test("what is no page keeps its bytes", async () => {
  for (const body of ["<div>a fragment</div>", "<!doctype html>", "<!-- open", ""]) {
    assert.equal(await (await withBlock(body)).text(), body);
  }
});

test("a policy's hashes follow the inline code of a page that was rendered again", () => {
  const hash = (code) => `'sha256-${createHash("sha256").update(code).digest("base64")}'`;
  const html = (...scripts) =>
    `<style>${scripts[0]}{}</style><script src=a></script>` +
    scripts.map((it) => `<script>${it}</script>`).join("");
  const policy = (style, ...scripts) =>
    `img-src *; script-src 'self' ${scripts.map(hash).join(" ")}; style-src ${hash(`${style}{}`)}`;
  const built = policy("a", "a", "b");
  assert.equal(policyFor(built, html("a", "b"), html("c", "b")), policy("c", "c", "b"));
  assert.equal(policyFor(built, html("a", "b"), html("a", "c", "d")), policy("a", "a", "c", "d"));
  // The build did not allow this script, so neither does the start.
  assert.equal(policyFor(built, html("a", "b", "x"), html("a", "b", "y")), built);
});
