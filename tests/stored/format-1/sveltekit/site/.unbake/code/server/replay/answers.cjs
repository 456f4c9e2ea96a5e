// What backends and commands answered during the build, in the store's `answers`. Each file is named
// by a hash of the request, so no request is stored.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { sha256 } = require("../../core/values.cjs");

/** @import { Question } from "../../core/network.cjs" */
/** @import { Secrets } from "./secrets.cjs" */
/** @import { Exchange } from "./types.js" */

/** A start asks for a larger one again. */
const LARGEST_ANSWER = 32 << 20;
/** These differ between two requests that mean the same. */
const INCIDENTAL =
  /^(host|connection|content-length|transfer-encoding|accept-encoding|date|traceparent|tracestate|baggage|sentry-trace|.*user-agent.*|.*request-id|x-(b3|datadog|stainless)-.*)$/;
const CREDENTIAL = /[\w.~+/-]{12,}(?![\w:]*}})/g;
const HOLDS_CREDENTIAL = /auth|token|key|secret|cookie|session/;

/**
 * A request as text, with what Basic authentication has encoded laid open.
 * @param {Question} question
 */
function textOf({ method, url, headers, body }) {
  /** @param {string} value */
  const open = (value) =>
    value.replace(/^Basic (\S+)$/, (_, code) => Buffer.from(code, "base64").toString("latin1"));
  const kept = Object.entries(headers).filter(([name]) => !INCIDENTAL.test(name));
  const lines = kept.map(([name, value]) => `${name}: ${open(value)}`).sort();
  return [`${method} ${url}`, ...lines, "", body].join("\n");
}

class Answers {
  /**
   * @param {string} store The folder that holds a build's record.
   * @param {Secrets} secrets
   */
  constructor(store, secrets) {
    this.folder = path.join(store, "answers");
    this.secrets = secrets;
  }

  /** @param {string} request */
  #file(request) {
    return path.join(this.folder, sha256(this.secrets.hide(request)).slice(0, 32));
  }

  /**
   * @param {string} request
   * @param {object} answer
   */
  keep(request, answer) {
    fs.mkdirSync(this.folder, { recursive: true });
    const json = JSON.stringify(answer, (_, it) =>
      typeof it === "string" ? this.secrets.hide(it) : it,
    );
    fs.writeFileSync(this.#file(request), json);
  }

  /**
   * @param {string} request
   * @returns {any} `undefined` if the build made no such request.
   */
  find(request) {
    const file = this.#file(request);
    if (!fs.existsSync(file)) return undefined;
    return JSON.parse(fs.readFileSync(file, "utf8"), (_, it) =>
      typeof it === "string" ? this.secrets.show(it) : it,
    );
  }
}

/**
 * Stores the answers of a build.
 * @param {string} store
 * @param {() => Iterable<Exchange>} exchanges
 * @param {Secrets} secrets
 */
function recordAnswers(store, exchanges, secrets) {
  const answers = new Answers(store, secrets);
  /** @type {Set<string>} Those that come from no variable. */
  const credentials = new Set();
  for (const { headers = {} } of exchanges()) {
    for (const [name, value] of Object.entries(headers)) {
      const found = HOLDS_CREDENTIAL.test(name) && secrets.hide(value).match(CREDENTIAL);
      for (const it of found || []) credentials.add(it);
    }
  }
  for (const { request, answer } of exchanges()) {
    // An answer that hands out a token is asked for again at start.
    const text = JSON.stringify(answer);
    const isLogIn = [...credentials].some((it) => text.includes(it) && !request.includes(it));
    if (!isLogIn) answers.keep(request, answer);
  }
}

module.exports = { Answers, LARGEST_ANSWER, recordAnswers, textOf };
