// Puts the data block into a page as Next.js sends it. That is after its cache, so no cached page
// holds values, and before it computes the length and the ETag or compresses anything. Route
// handlers, static files and proxied answers do not pass through here.
"use strict";

const { replaceExport } = require("../../../core/modules.cjs");
const {
  nodeStreamWithBlock,
  responseWithBlock,
  streamWithBlock,
} = require("../../../server/page.cjs");

/** @import { Inject } from "../../../server/page.cjs" */

/** The names of the edge functions that are pages, rather than middleware or route handlers. */
const EDGE_PAGE = /^app\/(.*\/)?page$|^pages\/(?!api(\/|$))/;

/**
 * A copy of a `RenderResult` that has the data block when it is sent, but not when it is cached.
 * @type {(result: any, inject: Inject) => any}
 */
function withValues(result, inject) {
  if (!result || result.hasValues || /^(?!text\/html)./.test(result.contentType ?? "")) {
    return result;
  }
  // Copy the properties. An object that inherits from `result` would have a new shape in V8 each
  // time, which is slow.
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
 * @param {string} tag A hash of the values, to add to the ETag that an edge page already has.
 */
function sendValues(next, inject, tag) {
  const server = require(`${next}/server/next-server.js`).default.prototype;
  const { sendRenderResult, renderToResponseWithComponents, runEdgeFunction } = server;

  // The server sends HTML files through this method. Before Next.js 15.4, it sent all pages this
  // way.
  server.sendRenderResult = function (/** @type {any[]} */ ...[request, response, options]) {
    const result = withValues(options.result, inject);
    return sendRenderResult.call(this, request, response, { ...options, result });
  };

  // Since 15.4, each page has its own handler, which sends what its route module returns.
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

  // Wrap the edge sandbox only on first use: it is slow to load, and few apps have edge pages.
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
