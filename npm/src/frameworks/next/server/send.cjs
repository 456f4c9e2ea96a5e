// Puts the values into a page at the moment when Next.js sends it. That is after its cache, so no
// cached page holds them, and before it works out the length and the ETag or compresses anything.
// Route handlers, files and proxied answers never come by here.
"use strict";

const { Transform, pipeline } = require("node:stream");
const { replaceExport } = require("../../../core/modules.cjs");
const { responseWithBlock, streamWithBlock } = require("../../../server/page.cjs");

/** @import { Inject } from "../../../server/page.cjs" */

/** The names of the edge functions that are pages, rather than middleware or route handlers. */
const EDGE_PAGE = /^app\/(.*\/)?page$|^pages\/(?!api(\/|$))/;

/**
 * As `streamWithBlock`, for a stream of Node. Next.js 16 renders into those, and converting costs time.
 * @type {(stream: NodeJS.ReadableStream, inject: Inject) => Transform}
 */
function nodeStreamWithBlock(stream, inject) {
  /** @type {string | undefined} The page so far, until the place for the block is known. */
  let held = "";
  const transform = new Transform({
    transform(chunk, _, done) {
      if (held === undefined) return done(null, chunk);
      const page = inject((held += chunk.toString("latin1")));
      if (page === undefined) return done();
      const bytes = Buffer.from(page ?? held, "latin1");
      held = undefined;
      done(null, bytes);
    },
    flush: (done) => done(null, held ? Buffer.from(held, "latin1") : undefined),
  });
  // Next.js hears of an error from the stream that it gets.
  return pipeline(stream, transform, () => {});
}

/**
 * A `RenderResult` that has the values when it is sent, and not when it is cached.
 * @type {(result: any, inject: Inject) => any}
 */
function withValues(result, inject) {
  if (!result || result.hasValues || /^(?!text\/html)./.test(result.contentType ?? "")) {
    return result;
  }
  // A copy, because an object that inherits from `result` has a new shape each time, which is slow.
  return Object.assign(Object.create(Object.getPrototypeOf(result)), result, {
    hasValues: true,
    /** @param {boolean} [isForCache] */
    toUnchunkedString(isForCache) {
      const page = result.toUnchunkedString.call(this, isForCache);
      return isForCache ? page : (inject(page) ?? page);
    },
    /**
     * @this {any}
     * @param {unknown} response
     */
    pipeToNodeResponse(response) {
      this.response = this.response?.pipe
        ? nodeStreamWithBlock(this.response, inject)
        : streamWithBlock(this.readable, inject);
      return result.pipeToNodeResponse.call(this, response);
    },
  });
}

/**
 * @param {string} next Next.js's `dist` folder.
 * @param {Inject} inject
 * @param {string} tag Tells these values from others, in the ETag that an edge page has already.
 */
function sendValues(next, inject, tag) {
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
      const isHtml = result.response.headers.get("content-type")?.startsWith("text/html");
      if (!isHtml || !EDGE_PAGE.test(options.name)) return result;
      return { ...result, response: await responseWithBlock(result.response, inject, tag) };
    });
    return runEdgeFunction.apply(this, parameters);
  };
}

module.exports = { sendValues };
