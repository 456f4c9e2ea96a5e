// Puts the values into a page at the moment when Next.js sends it. That is after its cache, so no
// cached page holds them, and before it works out the length and the ETag or compresses anything.
// Route handlers, files and proxied answers never come by here.
"use strict";

const { Transform, pipeline } = require("node:stream");
const { replaceExport } = require("../../../core/modules.cjs");

/** @import { Inject } from "../../../server/page.cjs" */

/** The names of the edge functions that are pages, rather than middleware or route handlers. */
const EDGE_PAGE = /^app\/(.*\/)?page$|^pages\/(?!api(\/|$))/;

/**
 * Takes the chunks of a page, and then `undefined` at its end. Gives what to send for each.
 * @param {Inject} inject
 */
function chunkInjector(inject) {
  /** @type {string | undefined} The page so far, until the place for the values is known. */
  let held = "";
  /** @param {Uint8Array} [chunk] */
  return (chunk) => {
    if (held === undefined) return chunk;
    held += Buffer.from(chunk ?? []).toString("latin1");
    const changed = inject(held);
    if (changed === undefined && chunk) return undefined;
    const bytes = Buffer.from(changed ?? held, "latin1");
    held = undefined;
    return bytes;
  };
}

/** @type {(stream: any, inject: Inject) => any} For a stream of Node or of the web. */
function injected(stream, inject) {
  const next = chunkInjector(inject);
  if (stream.pipe) {
    const transform = new Transform({
      transform: (chunk, _, done) => done(null, next(chunk)),
      flush: (done) => done(null, next()),
    });
    // Next.js hears of an error from the stream that it gets.
    return pipeline(stream, transform, () => {});
  }
  /** @type {(bytes: Uint8Array | undefined, out: TransformStreamDefaultController) => void} */
  const send = (bytes, out) => bytes && out.enqueue(bytes);
  return stream.pipeThrough(
    new TransformStream({
      transform: (chunk, out) => send(next(chunk), out),
      flush: (out) => send(next(), out),
    }),
  );
}

/**
 * A `RenderResult` that has the values when it is sent, and not when it is cached.
 * @type {(result: any, inject: Inject) => any}
 */
function withValues(result, inject) {
  if (!result || result.hasValues || /^(?!text\/html)./.test(result.contentType ?? "")) {
    return result;
  }
  return {
    __proto__: result,
    hasValues: true,
    /** @param {boolean} [isForCache] */
    toUnchunkedString(isForCache) {
      const page = result.toUnchunkedString.call(this, isForCache);
      return isForCache ? page : (inject(page) ?? page);
    },
    /** @param {unknown} response */
    pipeToNodeResponse(response) {
      this.response = injected(this.response?.pipe ? this.response : this.readable, inject);
      return result.pipeToNodeResponse.call(this, response);
    },
  };
}

/**
 * @param {string} next Next.js's `dist` folder.
 * @param {Inject} inject
 */
function sendValues(next, inject) {
  const server = require(`${next}/server/next-server.js`).default.prototype;
  const { sendRenderResult, renderToResponseWithComponents, runEdgeFunction } = server;

  // The server sends HTML files itself, and before Next.js 15.4 all pages.
  server.sendRenderResult = function (/** @type {any[]} */ ...[request, response, options]) {
    const result = withValues(options.result, inject);
    return sendRenderResult.call(this, request, response, { ...options, result });
  };

  // Since then, each page has a handler of its own, which sends what its route module gives it.
  const known = new WeakSet();
  server.renderToResponseWithComponents = function (/** @type {any[]} */ ...parameters) {
    const route = parameters[1].components.routeModule;
    if (route?.handleResponse && !known.has(route)) {
      known.add(route);
      const { handleResponse } = route;
      route.handleResponse = async (/** @type {unknown} */ options) => {
        const entry = await handleResponse.call(route, options);
        const html = entry?.value?.html;
        return html
          ? { ...entry, value: { ...entry.value, html: withValues(html, inject) } }
          : entry;
      };
    }
    return renderToResponseWithComponents.apply(this, parameters);
  };

  // Few apps have edge pages, and their sandbox takes long to load.
  server.runEdgeFunction = function (/** @type {unknown[]} */ ...parameters) {
    server.runEdgeFunction = runEdgeFunction;
    replaceExport(`${next}/server/web/sandbox`, "run", (run) => async (options) => {
      const result = await run(options);
      if (!EDGE_PAGE.test(options.name)) return result;
      return { ...result, response: await edgeWithValues(next, result.response, inject) };
    });
    return runEdgeFunction.apply(this, parameters);
  };
}

/** @type {(next: string, response: Response, inject: Inject) => Promise<Response>} */
async function edgeWithValues(next, response, inject) {
  const { body, headers } = response;
  if (!body || !headers.get("content-type")?.startsWith("text/html")) return response;
  const streamed = new Response(injected(body, inject), response);
  if (!headers.has("content-length")) return streamed;
  // The sandbox has worked out the length and the ETag of the page without the values.
  const page = await streamed.text();
  const whole = new Response(page, response);
  whole.headers.set("content-length", String(Buffer.byteLength(page)));
  const { generateETag } = require(`${next}/server/lib/etag.js`);
  if (headers.has("etag")) whole.headers.set("etag", generateETag(page));
  return whole;
}

module.exports = { sendValues };
