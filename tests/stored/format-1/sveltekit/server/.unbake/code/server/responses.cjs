// Changes a response on its way out of any Node server, so that no framework needs a hook of its
// own, and whatever guards a page or adds headers to it still does.
"use strict";

/** @import { IncomingMessage, ServerResponse } from "node:http" */

/**
 * Takes a body so far, as Latin-1, and gives what to send for it. `null` leaves the response alone,
 * and `undefined` asks for more. One that `insertsAscii` and does no more takes any text.
 * @typedef {((body: string, isWhole: boolean) => string | null | undefined) & { insertsAscii?: true }} Edit
 */
/** @typedef {(status: number, header: (name: string) => unknown) => Edit | undefined} Choose */
/** @typedef {(this: any, ...parameters: any[]) => unknown} Method */

const METHODS = /** @type {const} */ (["writeHead", "flushHeaders", "write", "end"]);
const EXCHANGE = Symbol("unbake");
/** More than this is never held back. */
const MOST = 64 << 20;

/**
 * Middleware such as `compression` replaces these methods. Ours stay the outermost, and so see the
 * body before it is encoded.
 */
const ACCESSORS = Object.fromEntries(
  METHODS.map((name) => [
    name,
    /** @type {PropertyDescriptor & ThisType<any>} */ ({
      configurable: true,
      get() {
        return this[EXCHANGE].methods[name];
      },
      set(inner) {
        this[EXCHANGE].methods[name] = around(name, inner);
      },
    }),
  ]),
);

/** @type {(name: (typeof METHODS)[number], inner: Method) => Method} */
const around = (name, inner) =>
  function (...parameters) {
    const exchange = this[EXCHANGE];
    return exchange.isPassing ? inner.apply(this, parameters) : exchange[name](inner, parameters);
  };

/**
 * The headers that `writeHead` takes, in any of its three forms.
 * @param {any} given
 * @returns {[string, any][]}
 */
function entriesOf(given) {
  if (!Array.isArray(given)) return typeof given === "object" ? Object.entries(given ?? {}) : [];
  if (Array.isArray(given[0])) return given;
  return given.flatMap((name, at) => (at % 2 ? [] : [[name, given[at + 1]]]));
}

const bytesOf = (/** @type {string} */ text) => Buffer.from(text, "latin1");

class Exchange {
  isPassing = false;
  /** @type {Edit | undefined} */
  edit;
  held = "";

  /**
   * @param {IncomingMessage} request
   * @param {any} response
   * @param {Choose} choose
   * @param {string} tag
   */
  constructor(request, response, choose, tag) {
    this.request = request;
    this.response = response;
    this.choose = choose;
    this.tag = tag;
    this.methods = {
      writeHead: around("writeHead", response.writeHead),
      flushHeaders: around("flushHeaders", response.flushHeaders),
      write: around("write", response.write),
      end: around("end", response.end),
    };
    // The server knows only its own part of an ETag. One that ends in another tag never matches.
    const known = request.headers["if-none-match"];
    this.isCurrent = known?.includes(tag);
    if (this.isCurrent) request.headers["if-none-match"] = known?.replaceAll(tag, "");
  }

  /**
   * Whether the response is to be changed. Its head is then held back until we know how.
   * @param {number} status
   * @param {[string, any][]} given
   */
  holds(status = this.response.statusCode, given = []) {
    /** @param {string} name */
    const header = (name) =>
      given.find(([it]) => it.toLowerCase() === name)?.[1] ?? this.response.getHeader(name);
    this.edit ??= status === 304 && this.isCurrent ? () => "" : this.choose(status, header);
    this.isPassing = !this.edit;
    return !this.isPassing;
  }

  /** @type {(inner: Method, parameters: any[]) => unknown} */
  writeHead(inner, parameters) {
    const { response } = this;
    const [status, message] = parameters;
    const given = entriesOf(parameters[2] ?? message);
    if (!this.holds(status, given)) return inner.apply(response, parameters);
    response.statusCode = status;
    if (message && typeof message === "string") response.statusMessage = message;
    for (const [name] of given) response.removeHeader(name);
    for (const [name, value] of given) {
      const earlier = response.getHeader(name);
      response.setHeader(name, earlier === undefined ? value : [earlier, value].flat());
    }
    return response;
  }

  /** @param {Method} inner */
  flushHeaders(inner) {
    if (!this.holds()) inner.call(this.response);
  }

  /** @type {(inner: Method, parameters: any[]) => unknown} */
  write(inner, parameters) {
    if (!this.holds()) return inner.apply(this.response, parameters);
    const callbacks = this.take(parameters);
    const text = this.release(false);
    if (text !== undefined) return inner.call(this.response, bytesOf(text), "latin1", ...callbacks);
    for (const callback of callbacks) process.nextTick(callback);
    return true;
  }

  /** @type {(inner: Method, parameters: any[]) => unknown} */
  end(inner, parameters) {
    if (!this.holds()) return inner.apply(this.response, parameters);
    const [chunk, encoding] = parameters;
    // A whole page that is a string stays one: it then goes out with its head in one write.
    if (
      typeof chunk === "string" &&
      typeof encoding !== "string" &&
      !this.held &&
      this.edit?.insertsAscii
    ) {
      this.held = chunk;
      return inner.call(this.response, this.release(true), ...parameters.slice(1));
    }
    const callbacks = this.take(parameters);
    return inner.call(this.response, bytesOf(this.release(true) ?? ""), "latin1", ...callbacks);
  }

  /**
   * Holds a chunk back, and gives its callbacks.
   * @param {any[]} parameters
   */
  take(parameters) {
    const [chunk, encoding] = parameters;
    if (chunk && typeof chunk !== "function") {
      const bytes =
        typeof chunk === "string"
          ? Buffer.from(chunk, Buffer.isEncoding(encoding) ? encoding : "utf8")
          : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
      this.held += bytes.toString("latin1");
    }
    return parameters.filter((it) => typeof it === "function");
  }

  /**
   * What to send now, if anything. The head then fits it.
   * @param {boolean} isLast
   */
  release(isLast) {
    const { response, held } = this;
    const length = Number(response.getHeader("content-length"));
    const isWhole = isLast || held.length === length;
    const isHead = this.request.method === "HEAD";
    const changed = isHead ? "" : this.edit?.(held, isWhole);
    if (changed === undefined && !isWhole && held.length < MOST) return undefined;
    this.isPassing = true;
    this.held = "";
    if (typeof changed !== "string") return held;

    // The answer to HEAD must not contradict the answer to GET.
    if (isHead) response.removeHeader("content-length");
    else if (length) response.setHeader("content-length", length + changed.length - held.length);
    const etag = response.getHeader("etag");
    if (typeof etag === "string") {
      response.setHeader(
        "etag",
        etag.endsWith('"') ? `${etag.slice(0, -1)}${this.tag}"` : etag + this.tag,
      );
    }
    // These are of the file, whatever the values.
    for (const name of ["last-modified", "accept-ranges"]) response.removeHeader(name);
    return changed;
  }
}

/**
 * @param {IncomingMessage} request
 * @param {ServerResponse} response
 * @param {Choose} choose Is given the response's head.
 * @param {string} tag Ends the ETag of a changed response. It must change whenever the edits do.
 */
function intercept(request, response, choose, tag) {
  if (EXCHANGE in response) return;
  /** @type {any} */ (response)[EXCHANGE] = new Exchange(request, response, choose, tag);
  Object.defineProperties(response, ACCESSORS);
}

/**
 * Calls `listener` for each request of every server in this process, before the server's own.
 * @param {(request: IncomingMessage, response: ServerResponse) => boolean | void} listener Returns
 *   true if it has answered.
 */
function onRequest(listener) {
  const prototype = /** @type {any} */ (require("node:net").Server.prototype);
  const inherited = Object.getPrototypeOf(prototype);
  const own = Object.hasOwn(prototype, "emit") && prototype.emit;
  prototype.emit = function (/** @type {any[]} */ ...parameters) {
    const [event, request, response] = parameters;
    if (event === "request" && request?.httpVersion && listener(request, response)) return true;
    return (own || inherited.emit).apply(this, parameters);
  };
}

/**
 * Answers with unbake-env.js, which workers load. Middleware could redirect them to a log-in.
 * @param {IncomingMessage} request
 * @param {ServerResponse} response
 * @param {string} script
 * @param {string} tag
 */
function sendScript(request, response, script, tag) {
  const etag = `"env${tag}"`;
  const isFresh = request.headers["if-none-match"]?.includes(etag);
  response.writeHead(isFresh ? 304 : 200, {
    "Content-Type": "text/javascript; charset=utf-8",
    "Cache-Control": "no-cache",
    ETag: etag,
  });
  response.end(isFresh ? undefined : script);
  return true;
}

module.exports = { intercept, onRequest, sendScript };
