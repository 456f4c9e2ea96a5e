// How `next build` and its workers share data, through files. The main process writes the plan, and
// every process writes notes about what it has seen.
"use strict";

const fs = require("node:fs");
const path = require("node:path");

/**
 * A function of Next.js that we wrap.
 * @typedef {object} Hook
 * @property {(...parameters: any[]) => any} original
 * @property {string} next Next.js's `dist` folder.
 */

/**
 * @typedef {object} Plan
 * @property {string} root The project's folder.
 * @property {string} dir The build's folder.
 * @property {string} basePath The build's real base path, even while the app is compiled with the
 *   sentinel.
 * @property {string} global The id of the data block.
 * @property {string} envFile The path of unbake-env.js.
 * @property {boolean} isExport
 * @property {boolean} hasLiveRewrites
 * @property {Record<string, Alias>} names Each name to look up in the browser.
 * @property {string[]} baked The variables that are compiled in.
 * @property {Record<string, string | null>} values What prerendering sees on top of its
 *   environment.
 */

/**
 * The variable that a name stands for.
 * @typedef {object} Alias
 * @property {string} variable
 * @property {string} [fallback] Its value when the variable is unset.
 * @property {boolean} [or] Whether the fallback also replaces an empty value.
 */

/** One command may run several builds, so each has a folder of its own. */
function openFolder() {
  process.env.UNBAKE_NEXT = fs.mkdtempSync(path.join(process.env.UNBAKE_CAPTURE ?? "", "next-"));
}

const file = (/** @type {string} */ name) => path.join(process.env.UNBAKE_NEXT ?? "", name);

/** @param {Plan} plan */
const writePlan = (plan) => fs.writeFileSync(file("plan.json"), JSON.stringify(plan));

/**
 * `undefined` outside a build: the command may also start a server, or run tests.
 * @returns {Plan | undefined}
 */
function readPlan() {
  if (!process.env.UNBAKE_NEXT || !fs.existsSync(file("plan.json"))) return undefined;
  return JSON.parse(fs.readFileSync(file("plan.json"), "utf8"));
}

let count = 0;

/**
 * Adds a note on `topic`. It is written at once, because Next.js kills its workers.
 * @param {string} topic
 * @param {unknown} note
 * @param {boolean} [isLarge] Whether it gets a file of its own.
 */
function writeNote(topic, note, isLarge) {
  const { threadId } = require("node:worker_threads");
  const name = `${topic}-${process.pid}-${threadId}-${isLarge ? count++ : ""}`;
  fs.appendFileSync(file(name), `${JSON.stringify(note)}\n`);
}

/**
 * The notes on `topic`, read one file at a time.
 * @param {string} topic
 * @returns {Generator<any>}
 */
function* eachNote(topic) {
  for (const name of fs.readdirSync(file("")).filter((it) => it.startsWith(`${topic}-`))) {
    for (const line of fs.readFileSync(file(name), "utf8").trim().split("\n"))
      yield JSON.parse(line);
  }
}

const readNotes = (/** @type {string} */ topic) => [...eachNote(topic)];

module.exports = { eachNote, file, openFolder, readPlan, writeNote, readNotes, writePlan };
