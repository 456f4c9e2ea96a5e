// Stores what backends and commands answered during the build, in the record's `answers` folder.
// Each file is named by a hash of its request, so the request itself is never stored.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { sha256 } = require("../../core/values.cjs");
const { Credentials, credentialsIn } = require("./credentials.cjs");

/** @import { Answer, Question } from "../../core/network.cjs" */
/** @import { Secrets } from "./secrets.cjs" */
/** @import { Exchange, Printed } from "./types.js" */

/** In bytes. A larger answer is not stored, so a start sends that request again. */
const LARGEST_ANSWER = 32 << 20;
/**
 * Headers that are ignored when requests are compared, because they vary between equal requests.
 */
const IGNORED_HEADER =
  /^(host|connection|content-length|transfer-encoding|accept-encoding|date|traceparent|tracestate|baggage|sentry-trace|.*user-agent.*|.*request-id|x-(b3|datadog|stainless)-.*)$/;
const CREDENTIAL = /[\w.~+/-]{12,}/g;
/** What `Secrets` writes in place of a private value. */
const HIDDEN = /\{\{unbake:(\w{1,200})(?::origin)?\}\}/g;
const CREDENTIAL_HEADER = /auth|token|key|secret|cookie|session/;

/**
 * A request as text. Basic authentication is decoded, so that `Secrets` can find a password in it.
 * @param {Question} question
 */
function textOf({ method, url, headers, body }) {
  /** @param {string} value */
  const open = (value) =>
    value.replace(/^Basic (\S+)$/, (_, code) => Buffer.from(code, "base64").toString("latin1"));
  const kept = Object.entries(headers).filter(([name]) => !IGNORED_HEADER.test(name));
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
 * How messages name an exchange: by the backend's host, or the command's first words. The rest of a
 * URL or a command may hold a secret.
 * @param {Exchange} exchange
 * @param {Secrets} secrets
 */
function nameOf({ request, answer }, secrets) {
  const lines = secrets.hide(request).replace(HIDDEN, "<$1>").split("\n", 5);
  if ("body" in answer) {
    const address = lines[0].slice(lines[0].indexOf(" ") + 1).replace(/^https?:\/\//, "");
    const [authority] = address.split(/[/?#]/, 1);
    return authority.slice(authority.lastIndexOf("@") + 1);
  }
  const [program, word = ""] = (lines[2] === "-c" ? lines[3] : `${lines[1]} ${lines[2]}`).split(
    " ",
  );
  const name = path.basename(program).replace(/=.*/, "=…");
  return /^[a-z][a-z-]{0,15}$/.test(word) && /^(git|hg|svn|npm|pnpm|yarn)$/.test(name)
    ? `${name} ${word}`
    : name;
}

/**
 * Stores a build's answers, except those that hold a credential. A start sends those requests
 * again.
 * @param {string} store
 * @param {() => Iterable<Exchange>} exchanges
 * @param {Secrets} secrets
 * @param {Credentials} [credentials]
 * @returns {Record<"hosts" | "commands" | "live", string[]>} The hosts and commands whose answers
 *   were stored, and in `live` the ones that were not.
 */
function recordAnswers(store, exchanges, secrets, credentials = new Credentials()) {
  const answers = new Answers(store, secrets);
  /** @param {string} text */
  const withoutVariables = (text) => secrets.hide(text).replace(HIDDEN, " ");
  /**
   * @type {Set<string>} The credentials that requests sent, other than the values of variables. An
   *   answer that contains one is the login that issued it.
   */
  const sent = new Set();
  for (const { request, headers = {} } of exchanges()) {
    for (const [name, value] of Object.entries(headers)) {
      const found = CREDENTIAL_HEADER.test(name) && withoutVariables(value).match(CREDENTIAL);
      for (const it of found || []) sent.add(it);
    }
    for (const it of credentialsIn(withoutVariables(request))) sent.add(it);
  }

  const [hosts, commands, live] = [new Set(), new Set(), new Set()];
  for (const exchange of exchanges()) {
    const { request } = exchange;
    /** @type {Partial<Answer & Printed>} */
    const answer = { ...exchange.answer };
    // Keep the answer's URL only after a redirect. Otherwise it would store the request's URL.
    if (request.split(/[\n#]/, 1)[0].endsWith(` ${answer.url}`)) delete answer.url;
    const { url, headers = [], body, stdout, stderr } = answer;
    const parts = [url, ...headers.map((header) => header.join(": ")), body, stdout, stderr];
    const text = Buffer.from(secrets.hide(parts.join("\n")), "latin1").toString();
    const isLogIn = [...sent].some((it) => text.includes(it) && !credentials.isPublished(it));
    const [name, isCommand] = [nameOf(exchange, secrets), body === undefined];
    if (isLogIn || credentials.areIn(text)) {
      live.add(isCommand ? `the command \`${name}\`` : `an answer of ${name}`);
    } else {
      answers.keep(request, answer);
      (isCommand ? commands : hosts).add(name);
    }
  }
  return { hosts: [...hosts].sort(), commands: [...commands].sort(), live: [...live].sort() };
}

module.exports = { Answers, LARGEST_ANSWER, recordAnswers, textOf };
