// Puts the values into each page on its way out, so that no cached page ever holds them.
"use strict";

const http = require("node:http");
const { provideCode } = require("../../../core/runtime.cjs");
const { scriptJson } = require("../../../core/text.cjs");
const { sha256 } = require("../../../core/values.cjs");
const { injector } = require("./browser.cjs");

const DOCTYPE = "<!DOCTYPE html>";
/** A response that has not closed its head by this size is not a page that React rendered. */
const HEAD_LIMIT = 8 << 20;

/** The most characters of cached pages that are kept with our values in them. */
const KEPT_LIMIT = 2 << 20;

/** Where workers find the values, under the base path. Not in `static`, which is cached for good. */
const ENV_PATH = "/_next/unbake-env.js";

/**
 * @param {any} server The prototype of Next.js's server.
 * @param {{ global: string, basePath: string, startUrl: string }} settings
 * @param {object} state What the browser gets.
 */
function sendState(server, settings, state) {
  // Pages are handled as bytes, with no decoding, so the JSON must be ASCII.
  const json = scriptJson(state);
  const tag = `-${sha256(json).slice(0, 12)}"`;
  const inject = keeping(injector(settings, json));
  const { handleRequest } = server;
  // This runs inside Next.js's compression, and never for a file or a proxied response.
  server.handleRequest = function (/** @type {any[]} */ ...parameters) {
    const [request, response] = parameters;
    intercept(request.originalRequest, response.originalResponse, inject, tag);
    return handleRequest.apply(this, parameters);
  };
  serveScript(settings.basePath + ENV_PATH, provideCode(settings.global, json), `"env${tag}`);
}

/**
 * Spares a page from Next.js's cache the search for its head and scripts on each request.
 * @param {(page: string) => string | undefined} inject
 */
function keeping(inject) {
  /** @type {Map<string, string>} */
  const kept = new Map();
  let size = 0;
  return (/** @type {string} */ page, /** @type {boolean} */ isCached) => {
    if (!isCached || page.length > KEPT_LIMIT) return inject(page);
    let changed = kept.get(page);
    if (changed === undefined && (changed = inject(page)) !== undefined) {
      if (size + changed.length > KEPT_LIMIT) {
        kept.clear();
        size = 0;
      }
      kept.set(page, changed);
      size += changed.length;
    }
    return changed;
  };
}

/**
 * @param {http.IncomingMessage} request
 * @param {any} response
 * @param {ReturnType<typeof keeping>} inject
 * @param {string} tag Ends the ETag of a page that holds our values.
 */
function intercept(request, response, inject, tag) {
  if (!response || response.unbakeIntercepted) return;
  response.unbakeIntercepted = true;
  // Next.js knows only its own part of the ETag. One that ends in other values' tag never matches.
  const known = request.headers["if-none-match"];
  const isCurrent = known?.includes(tag);
  if (isCurrent) request.headers["if-none-match"] = known?.replaceAll(tag, '"');

  const { write, end } = response;
  let held = "";
  let passing = false;

  const retag = () => {
    const etag = response.getHeader("etag");
    if (typeof etag === "string") response.setHeader("ETag", etag.replace(/"$/, tag));
  };

  /**
   * The page so far, with our values once its head is complete.
   * @param {string} page
   */
  const release = (page) => {
    passing = true;
    const length = response.getHeader("content-length");
    if (response.headersSent && length !== undefined) return page;
    const changed = inject(page, response.getHeader("x-nextjs-cache") === "HIT");
    if (changed === undefined || response.headersSent) return changed ?? page;
    if (length) response.setHeader("Content-Length", Number(length) + changed.length - page.length);
    retag();
    return changed;
  };

  const isHtml = () => String(response.getHeader("content-type")).startsWith("text/html");
  const bytes = (/** @type {string} */ text) => Buffer.from(text, "latin1");
  /** @type {(chunk: any, encoding: any) => string} */
  const text = (chunk, encoding) =>
    Buffer.from(chunk, Buffer.isEncoding(encoding) ? encoding : "utf8").toString("latin1");
  /** @param {unknown[]} rest */
  const callbacks = (rest) => rest.filter((it) => typeof it === "function");

  response.write = function (/** @type {any} */ chunk, /** @type {any[]} */ ...rest) {
    if (passing || (passing = !isHtml())) return write.call(this, chunk, ...rest);
    held += text(chunk, rest[0]);
    const mayBePage = held.startsWith(DOCTYPE.slice(0, held.length)) && held.length < HEAD_LIMIT;
    if (!mayBePage || held.includes("</head>")) {
      return write.call(this, bytes(release(held)), ...callbacks(rest));
    }
    for (const callback of callbacks(rest)) process.nextTick(callback);
    return true;
  };

  response.end = function (/** @type {any[]} */ ...parameters) {
    if (passing) return end.apply(this, parameters);
    const [chunk, encoding] = parameters;
    const hasBody = chunk && typeof chunk !== "function";
    if (isHtml() && (hasBody || held)) {
      // The usual case, a cached page, stays a string: it then goes out with its head in one write.
      const isText = typeof chunk === "string" && typeof encoding !== "string" && !held;
      const page = isText ? chunk : held + (hasBody ? text(chunk, encoding) : "");
      return end.call(
        this,
        isText ? release(page) : bytes(release(page)),
        ...callbacks(parameters),
      );
    }
    passing = true;
    if (!response.headersSent) {
      if (response.statusCode === 304 && isCurrent) retag();
      // The answer to HEAD must not contradict the answer to GET.
      else if (request.method === "HEAD" && isHtml()) {
        response.removeHeader("content-length");
        retag();
      }
    }
    return end.apply(this, parameters);
  };
}

/**
 * Answers `path` before Next.js sees the request: middleware could redirect a worker to a log-in.
 * @param {string} path
 * @param {string} script
 * @param {string} etag
 */
function serveScript(path, script, etag) {
  const prototype = /** @type {any} */ (require("node:net").Server.prototype);
  const { emit } = prototype;
  prototype.emit = function (/** @type {any[]} */ ...parameters) {
    const [event, request, response] = parameters;
    if (
      event !== "request" ||
      request?.url !== path ||
      !(request instanceof http.IncomingMessage)
    ) {
      return emit.apply(this, parameters);
    }
    const isFresh = request.headers["if-none-match"]?.includes(etag);
    response.writeHead(isFresh ? 304 : 200, {
      "Content-Type": "text/javascript; charset=utf-8",
      "Cache-Control": "no-cache",
      ETag: etag,
    });
    response.end(isFresh ? undefined : script);
    return true;
  };
}

module.exports = { ENV_PATH, sendState };
