// Inserts the data block into an HTML page, which may be a string or a stream.
"use strict";

const { Transform, pipeline } = require("node:stream");

/** Whitespace or a comment, either of which may come before a page's doctype. */
const PROLOGUE = /\xef\xbb\xbf|\ufeff|\s+|<!--[^]*?-->/y;
const START = /<(?:!doctype\s|html[\s>])/iy;
/**
 * One step through the head: text, a comment, a whole element in which a `<script>` would not run
 * (such as `<title>`), or a tag with the text after it.
 */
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
  // Match one comment at a time: a pattern that repeats them would take exponential time.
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
 * Takes the beginning of a page, and returns it with the data block. Returns `null` if the text is
 * not a page, and `undefined` if more of it is needed.
 * @typedef {(page: string) => string | null | undefined} Inject
 */

/**
 * Makes an `Inject` function. It replaces a data block that the page already has.
 * @param {string} id
 * @param {string} state
 * @param {{ place?: typeof placeIn, after?: (page: string) => string }} [own] For a framework that
 *   needs the block elsewhere (`place`), or more HTML after it (`after`).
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
 * Makes a function that takes each chunk of a page, and at the end nothing. It returns the bytes to
 * send, if any: the page's beginning is held back until the data block's place is known.
 * @param {Inject} inject
 * @returns {(chunk?: Uint8Array | string) => Uint8Array | string | undefined}
 */
function chunkFilter(inject) {
  /** @type {string | undefined} `undefined` once it has been sent. */
  let held = "";
  return (chunk) => {
    if (held === undefined) return chunk;
    const page = chunk === undefined ? null : inject((held += latin1Of(chunk)));
    if (page === undefined && held.length < LONGEST_HEAD) return undefined;
    const text = page ?? held;
    held = undefined;
    return text ? Buffer.from(text, "latin1") : undefined;
  };
}

/**
 * A Node stream of a page, with the data block. Next.js 16 renders into Node streams, and converting
 * them to web streams would cost time.
 * @type {(stream: NodeJS.ReadableStream, inject: Inject) => Transform}
 */
function nodeStreamWithBlock(stream, inject) {
  const filter = chunkFilter(inject);
  const transform = new Transform({
    transform: (chunk, _, done) => done(null, filter(chunk)),
    flush: (done) => done(null, filter()),
  });
  // An error also destroys `transform`, which is how the caller learns of it.
  return pipeline(stream, transform, () => {});
}

/**
 * A web stream of a page, with the data block.
 * @param {ReadableStream} body
 * @param {Inject} inject
 */
function streamWithBlock(body, inject) {
  const filter = chunkFilter(inject);
  /**
   * Taken at the first read, because a framework may cancel a body that nobody has read.
   * @type {ReadableStreamDefaultReader | undefined}
   */
  let reader;
  /** @param {ReadableStreamDefaultController} controller */
  async function pull(controller) {
    reader ??= body.getReader();
    for (;;) {
      const { done, value } = await reader.read();
      const bytes = filter(done ? undefined : value);
      if (bytes !== undefined) controller.enqueue(bytes);
      if (done) return controller.close();
      if (bytes !== undefined) return;
    }
  }
  const cancel = (/** @type {unknown} */ reason) => (reader ?? body).cancel(reason);
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

/**
 * A framework's response for a page, with the data block.
 * @param {Response} response
 * @param {Inject} inject
 * @param {string} tag Is added to the ETag, which the app computed from the page without the block.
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

module.exports = {
  dataBlock,
  injector,
  nodeStreamWithBlock,
  placeIn,
  responseWithBlock,
  streamWithBlock,
};
