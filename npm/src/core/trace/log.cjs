// The file in which one thread of a build lists its reads. `src/capture/reads` reads it.
"use strict";

// Adapters record what a config or a page does with files, and must not hear of ours.
const { openSync, writeSync } = require("node:fs");
const path = require("node:path");
const { threadId } = require("node:worker_threads");
const session = require("../session.cjs");

/** @import { Caller } from "./readers.cjs" */

/**
 * @typedef {object} Entry
 * @property {string} name It ends in `*` if it stands for every name that starts so.
 * @property {string} place Tells this read from others of the same name, in any process.
 * @property {boolean} [isGuess] Whether the app may not use it: its code or an env file only holds the
 *   name, or a library read it.
 */

const FILE = path.join(
  session.shell.UNBAKE_CAPTURE ?? "",
  `reads-${process.pid}-${threadId}.jsonl`,
);

/** @type {Map<string, Entry>} */
const entries = new Map();
/** @type {Set<string>} */
const written = new Set();
/** @type {number | undefined} */
let descriptor;

/**
 * Writes at once, because a tool may kill its workers.
 * @param {object} record
 */
function write(record) {
  const line = `${JSON.stringify(record)}\n`;
  if (written.has(line)) return;
  written.add(line);
  try {
    writeSync((descriptor ??= openSync(FILE, "a")), line);
  } catch (error) {
    // A task runner's daemon outlives the build and its folder.
    if (/** @type {NodeJS.ErrnoException} */ (error).code !== "ENOENT") throw error;
  }
}

/**
 * @param {string} name
 * @param {unknown} value
 * @param {Caller} reader
 * @param {Omit<Entry, "name">} where
 */
function log(name, value, { file, by, isGenerated }, where) {
  const text = value === undefined || value === null ? undefined : String(value);
  entries.set(`${name} ${where.place}`, { name, ...where });
  write({
    name,
    place: where.place,
    file,
    by,
    isGenerated,
    folder: session.folder,
    digest: require("../values.cjs").digest(text),
    // The output is searched for these. What packages and server code read need not reach the disk.
    value: by === "app" && !isGenerated ? text : undefined,
  });
}

/** @type {(name: string, place: string) => void} */
function logExplained(name, place) {
  entries.delete(`${name} ${place}`);
  write({ name, place, isExplained: true });
}

/** This thread's reads that are not explained yet. */
const logged = () => [...entries.values()];

module.exports = { log, logExplained, logged };
