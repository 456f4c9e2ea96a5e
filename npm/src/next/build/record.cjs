// Puts together what the workers have told: the routes that were prerendered, and the answers that
// they got.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { Answers } = require("../replay/answers.cjs");
const { readJson } = require("../server/internals.cjs");
const { told } = require("./plan.cjs");
const { readManifest, readText } = require("./sources.cjs");

/** @import { Secrets } from "../replay/secrets.cjs" */
/** @import { RecordedPages } from "../replay/types.js" */

/**
 * @typedef {object} Exchange
 * @property {string} request
 * @property {Record<string, string>} [headers] The request's.
 * @property {object} answer
 */

/** The error pages that Next.js may copy from the App Router, over those of the Pages Router. */
const COPIES = {
  "server/pages/404.html": "server/app/_not-found.html",
  "server/pages/500.html": "server/app/_global-error.html",
};
const CREDENTIAL = /[\w.~+/-]{12,}(?![\w:]*}})/g;
const HOLDS_CREDENTIAL = /auth|token|key|secret|cookie|session/;

/**
 * @param {string} dir The build's folder.
 * @returns {Omit<RecordedPages, "files">}
 */
function prerendered(dir) {
  const { dynamicRoutes } = readJson(path.join(dir, "prerender-manifest.json"));
  const names = readManifest(path.join(dir, "app-path-routes-manifest.json"));
  const failed = new Set(told("failed"));
  /** @type {RecordedPages["routes"]} */
  const routes = {};
  /** @param {string} id */
  const route = (id) => {
    const [isApp, page] = [id.startsWith("app/"), id.slice(id.indexOf("/"))];
    const name = (isApp && names[page]) || page;
    return (routes[id] ??= { name, isApp, paths: [], toleratesFailure: failed.has(id) });
  };
  for (const { id, entry } of told("page")) route(id).paths.push(entry);
  for (const { id, name, options } of told("listing")) {
    if (name in dynamicRoutes) route(id).listing = options;
  }
  const read = (/** @type {string} */ name) => readText(path.join(dir, name));
  const copies = Object.entries(COPIES).filter(([copy, it]) => read(it) && read(it) === read(copy));
  const [{ env, cwd }] = told("worker");
  const [input = {}] = told("input");
  const [modules = "{}"] = told("pages");
  return {
    input,
    env,
    cwd,
    modules: JSON.parse(modules),
    routes,
    copies: Object.fromEntries(copies),
  };
}

/**
 * @param {string} dir The build's folder.
 * @param {() => Iterable<Exchange>} exchanges
 * @param {Secrets} secrets
 */
function recordAnswers(dir, exchanges, secrets) {
  const answers = new Answers(dir, secrets);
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

/**
 * The text of the pages that were prerendered, one file at a time.
 * @param {string} dir The build's folder.
 */
function* builtPages(dir) {
  for (const name of fs.readdirSync(path.join(dir, "server"), {
    recursive: true,
    encoding: "utf8",
  })) {
    if (/\.(html|body)$/.test(name) && fs.statSync(path.join(dir, "server", name)).isFile()) {
      yield readText(path.join(dir, "server", name));
    }
  }
}

module.exports = { builtPages, prerendered, recordAnswers };
