// Puts the data block into a page, which may arrive in pieces.
"use strict";

/** Whitespace or a comment, either of which may come before a page's doctype. */
const PROLOGUE = /\xef\xbb\xbf|\ufeff|\s+|<!--[^]*?-->/y;
const START = /<(?:!doctype\s|html[\s>])/iy;
/** Text, a comment, an element whose content is no markup or never runs, or a tag and the text after it. */
const TOKEN =
  /[^<]+|<!--[^]*?-->|<(title|style|noscript|template)[\s>][^]*?<\/\1\s*>|<(?!!--|(?:title|style|noscript|template)[\s>])[^"'>]*(?:(?:"[^"]*"|'[^']*')[^"'>]*)*>[^<]*/iy;
const PLACE = /<(?:script[\s>]|\/head\s*>|body[\s>])/iy;
/** A stream whose head has not ended within this many bytes is passed on without the block. */
const LONGEST_HEAD = 4 << 20;

/** @type {(pattern: RegExp, text: string, at: number) => boolean} */
function matchesAt(pattern, text, at) {
  pattern.lastIndex = at;
  return pattern.test(text);
}

/**
 * The offset of a page's first script, or else of the end of its head: early enough for any script,
 * and after `<meta charset>`, which browsers look for only in the first kilobyte.
 * @param {string} text The page so far.
 * @returns {number | null | undefined} `null` if it is no page, `undefined` if more must come.
 */
function placeIn(text) {
  let at = 0;
  // One match at a time. A pattern that repeats a comment tries every way to pair up their ends.
  while (matchesAt(PROLOGUE, text, at)) at = PROLOGUE.lastIndex;
  if (!matchesAt(START, text, at)) {
    const isCutOff = text.startsWith("<!--", at) || text.length - at < "<!doctype ".length;
    return isCutOff ? undefined : null;
  }
  for (; !matchesAt(PLACE, text, at); at = TOKEN.lastIndex) {
    if (!matchesAt(TOKEN, text, at)) return undefined;
  }
  return at;
}

/**
 * @param {string} id
 * @param {string} state JSON in ASCII and without `<`, or its mark.
 */
const dataBlock = (id, state) => `<script type="application/json" id="${id}">${state}</script>`;

/**
 * Takes a page so far, and gives it with the data block. Else it answers as `placeIn` does.
 * @typedef {(page: string) => string | null | undefined} Inject
 */

/**
 * A block that the page has already is replaced.
 * @param {string} id
 * @param {string} state
 * @param {{ place?: typeof placeIn, after?: (page: string) => string }} [own] A framework's own place
 *   for the block, and what is to follow it.
 * @returns {Inject}
 */
function injector(id, state, { place = placeIn, after = () => "" } = {}) {
  const block = dataBlock(id, state);
  return (page) => {
    const at = place(page);
    if (typeof at !== "number") return at;
    const hasBlock = page.slice(at, page.indexOf(">", at) + 1).includes(id);
    const end = hasBlock ? page.indexOf("</script>", at) : -1;
    return page.slice(0, at) + block + after(page) + page.slice(end < 0 ? at : end + 9);
  };
}

/** @param {Uint8Array | string} chunk */
const latin1Of = (chunk) =>
  (typeof chunk === "string"
    ? Buffer.from(chunk)
    : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength)
  ).toString("latin1");

/**
 * `body` with the data block. Only the page's beginning is held back, until the block's place is known.
 * @param {ReadableStream} body
 * @param {Inject} inject
 */
function streamWithBlock(body, inject) {
  /** @type {ReadableStreamDefaultReader | undefined} Taken late, as a framework may cancel an unread body. */
  let reader;
  /** @type {string | undefined} Until it is sent. */
  let held = "";
  /** @param {ReadableStreamDefaultController} controller */
  async function pull(controller) {
    reader ??= body.getReader();
    for (;;) {
      const { done, value } = await reader.read();
      if (held === undefined) return done ? controller.close() : controller.enqueue(value);
      /** @type {string | null | undefined} */
      const page = done ? null : inject((held += latin1Of(value)));
      if (page === undefined && held.length < LONGEST_HEAD) continue;
      if (held) controller.enqueue(Buffer.from(page ?? held, "latin1"));
      held = undefined;
      return done ? controller.close() : undefined;
    }
  }
  const cancel = (/** @type {unknown} */ reason) => (reader ?? body).cancel(reason);
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

/**
 * A framework's response for a page, with the data block.
 * @param {Response} response
 * @param {Inject} inject
 * @param {string} tag Is added to its ETag, which the app has made of the page without the block.
 */
async function responseWithBlock(response, inject, tag) {
  const { body, headers } = response;
  if (!body) return response;
  const stream = streamWithBlock(body, inject);
  const bytes = headers.has("content-length") && (await new Response(stream).arrayBuffer());
  const result = new Response(bytes || stream, response);
  if (bytes) result.headers.set("content-length", String(bytes.byteLength));
  const etag = headers.get("etag");
  if (etag) result.headers.set("etag", etag.replace(/"?$/, `-${tag}$&`));
  return result;
}

module.exports = { dataBlock, injector, placeIn, responseWithBlock, streamWithBlock };
