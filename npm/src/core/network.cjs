// Intercepts the requests that a config or a page makes, so that they can be recorded, and answered
// from the record when that code runs again. It covers `fetch`, and `http` and `https`, which most
// SDKs use. It runs in builds and in processes that render pages, never in the server itself.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const { errorMonitor } = require("node:events");
const http = require("node:http");
const https = require("node:https");
const net = require("node:net");
const { Duplex } = require("node:stream");
const { buffer } = require("node:stream/consumers");
const { urlToHttpOptions } = require("node:url");
const zlib = require("node:zlib");

/**
 * A request to a backend.
 * @typedef {object} Question
 * @property {string} method
 * @property {string} url
 * @property {Record<string, string>} headers
 * @property {string} body Bytes, as Latin-1.
 */

/**
 * @typedef {object} Answer
 * @property {number} status
 * @property {string} statusText
 * @property {string} [url] Where redirects led.
 * @property {[string, string][]} headers
 * @property {string} body Decompressed bytes, as Latin-1.
 */

/**
 * @typedef {object} Listener
 * @property {(question: Question) => Answer | undefined} [answer] A recorded answer. If there is
 *   none, the request is sent. It may throw to refuse the request.
 * @property {(question: Question, answer: Answer) => void} [onAnswer] Gets the answer to each
 *   request that was really sent.
 * @property {boolean} [waits] Whether `fetch` resolves only after `onAnswer` has got the whole
 *   body.
 * @property {(host: string) => void} [connecting] Is called before a socket connects, and may throw
 *   to refuse that.
 * @property {(cause: string) => void} [failed] Is called if a backend cannot be reached, or answers
 *   with status 429 or 5xx.
 */

/** @type {AsyncLocalStorage<Listener>} */
const scoped = new AsyncLocalStorage();
/** @type {Listener[]} */
let processListeners = [];
let isInstalled = false;

const current = () => scoped.getStore() ?? processListeners.at(-1);

/**
 * Response headers that are not recorded. They describe one connection or encoding, or hold a
 * secret.
 */
const NOT_KEPT = /^(connection|keep-alive|transfer-encoding|content-(length|encoding)|set-cookie)$/;

/** @type {(listener: Listener, question: Question, answer: Answer) => void} */
function report(listener, question, answer) {
  if (answer.status >= 500 || answer.status === 429) {
    return listener.failed?.(`${new URL(question.url).host} answered with status ${answer.status}`);
  }
  const headers = answer.headers.filter(([name]) => !NOT_KEPT.test(name));
  listener.onAnswer?.(question, { ...answer, headers });
}

/** @type {(real: typeof fetch) => typeof fetch} */
const watchedFetch = (real) =>
  async function fetch(input, init) {
    const listener = current();
    const address = input instanceof Request ? input.url : String(input);
    if (!listener || !/^https?:/i.test(address)) return real(input, init);
    const request = new Request(input, init);
    const body = Buffer.from(await request.clone().arrayBuffer()).toString("latin1");
    const { method, url } = request;
    const question = { method, url, headers: Object.fromEntries(request.headers), body };

    const known = listener.answer?.(question);
    if (known) {
      const response = new Response(known.body ? Buffer.from(known.body, "latin1") : null, known);
      const last = known.url ?? url;
      const redirected = { value: last !== url };
      return Object.defineProperties(response, { url: { value: last }, redirected });
    }
    // If the body was a stream, `request` has taken it over, so the original arguments cannot be
    // used again.
    const { dispatcher } = /** @type {any} */ (init ?? {});
    const response = await (request.body
      ? real(request, /** @type {RequestInit} */ ({ dispatcher }))
      : real(input, init));
    const { status, statusText, headers } = response;
    const head = { status, statusText, url: response.url, headers: [...headers] };
    const bodyRead = response
      .clone()
      .arrayBuffer()
      .then(
        (it) => report(listener, question, { ...head, body: Buffer.from(it).toString("latin1") }),
        () => {},
      );
    // Waiting is not the default, because a body may never end.
    if (listener.waits) await bodyRead;
    return response;
  };

/** Two ends of a connection that stays in this process. */
function socketPair() {
  /** @type {any[]} */
  const ends = [0, 1].map(
    (index) =>
      new Duplex({
        read() {},
        write(chunk, _, done) {
          ends[1 - index].timer?.refresh();
          ends[1 - index].push(chunk);
          done();
        },
        final(done) {
          ends[1 - index].push(null);
          done();
        },
      }),
  );
  for (const end of ends) {
    for (const name of ["setNoDelay", "setKeepAlive", "ref", "unref"]) end[name] = () => end;
    end.setTimeout = (/** @type {number} */ time, /** @type {() => void} */ callback) => {
      clearTimeout(end.timer);
      end.timer = time > 0 ? setTimeout(() => end.emit("timeout"), time).unref() : undefined;
      return callback ? end.once("timeout", callback) : end;
    };
    end.once("close", () => clearTimeout(end.timer));
  }
  return ends;
}

/** @type {Record<string, (bytes: Buffer) => Buffer>} */
const DECODERS = { gzip: zlib.unzipSync, deflate: zlib.unzipSync, br: zlib.brotliDecompressSync };

/**
 * Answers a request that has arrived whole, or sends it on as the app would have.
 * @param {Listener} listener
 * @param {string} origin
 * @param {(options: object) => http.ClientRequest} send
 * @param {http.IncomingMessage} request
 * @param {http.ServerResponse} response
 */
async function relay(listener, origin, send, request, response) {
  const sent = await buffer(request);
  const { method = "GET", url: path } = request;
  const headers = /** @type {Record<string, string>} */ ({ ...request.headers });
  delete headers.connection;
  const question = { method, url: origin + path, headers, body: sent.toString("latin1") };
  response.sendDate = false;
  const known = listener.answer?.(question);
  if (known) {
    response.writeHead(known.status, known.statusText, known.headers.flat());
    return void response.end(known.body, "latin1");
  }
  /** @type {http.IncomingMessage} */
  const answer = await new Promise((resolve, reject) => {
    send({ method, path, headers }).on("response", resolve).on("error", reject).end(sent);
  });
  const { statusCode: status = 200, statusMessage: statusText = "" } = answer;
  response.writeHead(status, statusText, answer.rawHeaders).flushHeaders();
  /** @type {Buffer[]} */
  const chunks = [];
  for await (const chunk of answer) response.write((chunks.push(chunk), chunk));
  const encoding = answer.headers["content-encoding"];
  const bytes = Buffer.concat(chunks);
  const plain = encoding && bytes.length > 0 ? DECODERS[encoding]?.(bytes) : bytes;
  /** @type {[string, string][]} */
  const all = Object.entries(answer.headers).map(([name, value]) => [name, String(value)]);
  if (plain) {
    report(listener, question, {
      status,
      statusText,
      headers: all,
      body: plain.toString("latin1"),
    });
  }
  response.end();
}

/**
 * Redirects each request to an HTTP server in memory, so that we have its whole body before we
 * decide whether to answer it or send it on.
 * @param {any} module `http` or `https`.
 * @param {typeof http.request} plainRequest
 */
function watchRequests(module, plainRequest) {
  const real = module.request;
  const defaultPort = module === https ? 443 : 80;
  module.request = function request(/** @type {any[]} */ ...parameters) {
    const listener = current();
    const [first, second] = parameters.filter((it) => typeof it !== "function");
    const isUrl = typeof first === "string" || first instanceof URL;
    const options = isUrl ? { ...urlToHttpOptions(new URL(first)), ...second } : { ...first };
    const isUpgrade = Object.keys(options.headers ?? {}).some((name) => /^upgrade$/i.test(name));
    if (!listener || isUpgrade || options.createConnection || options.method === "CONNECT") {
      return real(...parameters);
    }
    const host = options.hostname ?? options.host ?? "localhost";
    const port = Number(options.port ?? defaultPort) === defaultPort ? "" : `:${options.port}`;
    const origin = `${module === https ? "https" : "http"}://${net.isIPv6(host) ? `[${host}]` : host}${port}`;
    /** @param {object} more */
    const send = (more) => real({ ...options, auth: undefined, ...more });
    const [near, far] = socketPair();
    http
      .createServer({ maxHeaderSize: 1 << 20, requireHostHeader: false }, (request, response) => {
        relay(listener, origin, send, request, response).catch((error) => near.destroy(error));
      })
      .emit("connection", far);
    const own = { protocol: "http:", agent: undefined, defaultPort, createConnection: () => near };
    return plainRequest(
      { ...options, ...own },
      parameters.find((it) => typeof it === "function"),
    );
  };
  module.get = (/** @type {unknown[]} */ ...parameters) => module.request(...parameters).end();
}

/**
 * Watches raw sockets too. Their traffic, such as a database's, cannot be recorded, but a
 * connection can be refused, and its failure noticed.
 */
function watchConnections() {
  const { connect } = /** @type {any} */ (net.Socket.prototype);
  /** @this {any} */
  net.Socket.prototype.connect = function (/** @type {any[]} */ ...parameters) {
    const listener = current();
    const [first, second] = parameters.flat();
    try {
      listener?.connecting?.(String(first?.host ?? second));
    } catch (error) {
      Object.assign(this, { connecting: true });
      process.nextTick(() => this.destroy(/** @type {Error} */ (error)));
      return this;
    }
    /** @param {NodeJS.ErrnoException} error */
    const fail = (error) =>
      listener?.failed?.(`it cannot reach a backend (${error.message || error.code})`);
    this.once(errorMonitor, fail).once("connect", () => this.off(errorMonitor, fail));
    return connect.apply(this, parameters);
  };
}

function install() {
  if (isInstalled) return;
  isInstalled = true;
  globalThis.fetch = watchedFetch(globalThis.fetch);
  const { request } = http;
  for (const module of [http, https]) watchRequests(module, request);
  watchConnections();
  require("node:module").syncBuiltinESMExports();
}

/**
 * @param {Listener} listener Gets all of this process's requests, until another listener is added.
 * @returns {() => void} Removes the listener.
 */
function listen(listener) {
  install();
  processListeners.push(listener);
  return () => void (processListeners = processListeners.filter((it) => it !== listener));
}

/**
 * Runs `work`, and gives `listener` only the requests that it makes.
 * @type {<T>(listener: Listener, work: () => T) => T}
 */
function listening(listener, work) {
  install();
  return scoped.run(listener, work);
}

module.exports = { listen, listening };
