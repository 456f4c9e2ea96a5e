// One pass of a rehearsal: a script that renders some pages in order, and reports what each of them
// reads, loads and requests.
"use strict";

const fs = require("node:fs");
const net = require("node:net");
const path = require("node:path");
const { serialize } = require("node:v8");
const { readJson } = require("../../core/files.cjs");
const { sha256 } = require("../../core/values.cjs");
const { replyToParent } = require("../child.cjs");
const { loadRenderer } = require("../pages/renderer.cjs");
const { replayer } = require("../pages/replay.cjs");
const { watchReads } = require("../replay/reads.cjs");
const { record } = require("../replay/record.cjs");
const { watchLoading } = require("./loaded-code.cjs");

/** @import { Exchange } from "../replay/types.js" */
/** @import { Page, PagesRecord } from "../types.js" */
/** @import { Files } from "../pages/renderer.cjs" */

/**
 * @typedef {object} Task
 * @property {{ dir: string, store: string, root: string, global: string }} build
 * @property {Page[]} pages
 * @property {string} out The folder for each page's files, which are named by the hash of its path.
 * @property {Record<string, string>} answerFiles The files that hold earlier requests and their answers,
 *   by the request's hash.
 * @property {PagesRecord} [stored] If given, pages are rendered from this record, as at a start.
 */

/**
 * @typedef {object} Result
 * @property {[name: string, place: string, path?: string][]} reads
 * @property {Record<string, string>} failures By path.
 * @property {string[]} tolerant The pages that were rendered although a backend or a command
 *   failed.
 * @property {[file: string, path?: string][]} loaded Each file of code, with the page that loaded
 *   it.
 * @property {Record<string, string>} asked The files of this pass's exchanges, as in `answerFiles`.
 * @property {[use: string, file: string][]} uses
 */

/** @type {Task} */
const { build, pages, out, answerFiles, stored } = JSON.parse(fs.readFileSync(0, "utf8"));
const { writeFileSync } = fs;
/** @type {Result} */
const result = { reads: [], failures: {}, tolerant: [], loaded: [], asked: {}, uses: [] };
/** @type {string | undefined} */
let current;

/**
 * The answer that the build or an earlier pass got. A backend must not get more requests than a
 * plain build would send.
 * @param {string} request
 */
function earlierAnswer(request) {
  const key = sha256(request);
  if (!answerFiles[key]) return undefined;
  result.asked[key] = answerFiles[key];
  return readJson(answerFiles[key]).answer;
}

/** @returns {(request: string) => boolean} Whether a request went to the app's own server, in this process. */
function watchOwnServers() {
  /** @type {Set<string>} */
  const hosts = new Set();
  const { listen } = /** @type {any} */ (net.Server.prototype);
  net.Server.prototype.listen = function (/** @type {unknown[]} */ ...parameters) {
    this.once("listening", () => {
      const { port } = /** @type {net.AddressInfo} */ (this.address());
      for (const name of ["localhost", "127.0.0.1", "[::1]"]) hosts.add(`${name}:${port}`);
    });
    return listen.apply(this, parameters);
  };
  return (request) => hosts.has(request.split("/", 3)[2]);
}

/** @returns {Promise<(page: Page) => Promise<Files>>} */
function watched() {
  const known = new Set();
  const isOurs = (/** @type {string} */ file) => file.startsWith(path.dirname(out));
  const isToOwnServer = watchOwnServers();
  record(build.root, {
    answer: earlierAnswer,
    answered(/** @type {Exchange} */ exchange) {
      if (isToOwnServer(exchange.request)) return;
      const key = sha256(exchange.request);
      result.asked[key] = answerFiles[key] = path.join(out, `${key}.json`);
      writeFileSync(answerFiles[key], JSON.stringify(exchange));
    },
    used(use, file) {
      if (!isOurs(file) && !known.has(use + file)) result.uses.push([use, file]);
      known.add(use + file);
    },
    failed: () => void (current && result.tolerant.push(current)),
  });
  const unwatched = process.env;
  watchReads({
    reportsEachPlace: true,
    currentRoute: () => current,
    onRead: ({ name, route, file, position, isLoading }) =>
      result.reads.push([name, `${file}:${position}:${isLoading}`, route]),
  });
  return loadRenderer(build, { unwatched });
}

replyToParent(async () => {
  process.chdir(build.root);
  watchLoading((file) => result.loaded.push(current ? [file, current] : [file]));
  // A real start sends the requests that were not recorded, such as a login. Here they get the
  // build's answers.
  const render = stored ? replayer(build, stored, earlierAnswer) : await watched();
  for (const page of pages) {
    current = page.path;
    try {
      writeFileSync(path.join(out, sha256(page.path)), serialize(await render(page)));
    } catch (error) {
      result.failures[page.path] = error instanceof Error ? error.message : String(error);
    }
    // An answer is reported a moment after the page gets it, so wait for that.
    await new Promise(setImmediate);
  }
  return result;
});
