// Makes a render at start see the files that the build's render saw, whether or not they were
// deployed. Files that it writes stay in memory.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { decoded, isInside, slashed } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { isWrite, watchFileCalls } = require("./file-calls.cjs");

/** @import { Reply } from "./file-calls.cjs" */
/** @import { RecordedFile, RecordedFiles } from "./types.js" */

const { UV_DIRENT_DIR } = /** @type {any} */ (fs.constants);

/** @type {(call: string, file: string, parameters: any[]) => Reply} */
function nothingAt(call, file, [options]) {
  if (options?.throwIfNoEntry === false) return { value: undefined };
  const message = `ENOENT: no such file or directory, ${call} '${file}'`;
  throw Object.assign(new Error(message), { code: "ENOENT", errno: -2, syscall: call, path: file });
}

/** @type {(fact: RecordedFile, isOfLink: boolean) => fs.Stats} */
function statsOf({ isFolder, isLink, size, times }, isOfLink) {
  const stats = fs.statSync(isFolder ? __dirname : __filename);
  const dates = Object.entries(times).flatMap(([name, time]) => [
    [name, { value: new Date(Math.round(time)) }],
    [`${name}Ms`, { value: time }],
  ]);
  if (isOfLink && isLink) stats.mode = fs.constants.S_IFLNK | 0o777;
  return Object.defineProperties(Object.assign(stats, { size }), Object.fromEntries(dates));
}

/**
 * @param {{ store: string, root: string }} build The folders of its record, and of the project.
 * @param {RecordedFiles} recorded
 * @param {(name: string) => void} onMissing Is called when a page wants a file that the project had,
 *   but that is neither recorded nor deployed.
 * @returns {Map<string, Buffer>} What has been written, by path.
 */
function replayFiles({ store, root }, recorded, onMissing) {
  /** @type {Map<string, Buffer>} */
  const written = new Map();
  // webpack compiles the project's own folder into `import.meta.url`.
  const roots = [recorded.root, root];
  /** @type {Map<string, RecordedFile | null>} */
  const facts = new Map();
  for (const [name, fact] of Object.entries(recorded.facts)) {
    for (const from of roots) facts.set(path.resolve(from, name), fact);
  }
  /** @type {Map<string, Set<string>>} Each of the project's files and folders, with its entries. */
  const tree = new Map();
  for (const name of recorded.tree) {
    for (let [file, entry] = [path.join(root, name), ""]; isInside(file, root);) {
      const isKnown = tree.has(file);
      tree.set(file, (tree.get(file) ?? new Set()).add(entry));
      if (isKnown || file === root) break;
      [file, entry] = [path.dirname(file), path.basename(file)];
    }
  }

  /** @type {(folder: string, asked: string, options: any) => (string | fs.Dirent)[]} */
  function list(folder, asked, options) {
    /** @type {(string | fs.Dirent)[]} */
    const found = [];
    const queue = [""];
    for (const inner of queue) {
      for (const [name, type] of facts.get(path.join(folder, inner))?.entries ?? []) {
        const Dirent = /** @type {any} */ (fs.Dirent);
        const parent = inner ? path.join(asked, inner) : asked;
        found.push(
          options?.withFileTypes ? new Dirent(name, type, parent) : path.join(inner, name),
        );
        if (options?.recursive && type === UV_DIRENT_DIR) queue.push(path.join(inner, name));
      }
    }
    return found;
  }

  /** @type {(call: string, file: string, parameters: any[]) => Reply} */
  function write(call, file, [data, options]) {
    if (call === "open" || !roots.some((it) => isInside(file, it))) return undefined;
    if (call === "writeFile") {
      const encoding = typeof options === "string" ? options : options?.encoding;
      written.set(file, Buffer.from(data, encoding));
    }
    return { value: undefined };
  }

  watchFileCalls((call, file, parameters, asked) => {
    if (isWrite(call, parameters)) return write(call, file, parameters);
    const bytes = written.get(file);
    if (bytes && call === "readFile") return { value: decoded(bytes, parameters[0]) };
    const fresh = bytes && { isFolder: false, isLink: false, size: bytes.length, times: {} };
    /** @type {RecordedFile | null | undefined} */
    const fact = fresh ?? facts.get(file);
    if (fact === null) return nothingAt(call, file, parameters);
    if (fact) {
      if (call === "access") return { value: undefined };
      if (call === "realpath") return fs.existsSync(file) ? undefined : { value: file };
      if (call === "stat" || call === "lstat") return { value: statsOf(fact, call === "lstat") };
      if (call === "readdir" && fact.entries) return { value: list(file, asked, parameters[0]) };
      if (fact.copy) return { file: path.join(store, "files", fact.copy) };
    }
    const isListing = call === "readdir" || call === "opendir";
    const expected = (isListing && tree.get(file)) || (fact || tree.has(file) ? [""] : []);
    const absent = [...expected].map((it) => path.join(file, it)).find((it) => !fs.existsSync(it));
    if (absent) onMissing(slashed(path.relative(root, absent)));
    return undefined;
  });
  return written;
}

/**
 * The problem to report for a file that `replayFiles` passed to `onMissing`.
 * @type {(name: string, root: string, recorded: RecordedFiles) => Problem}
 */
const missingFileProblem = (name, root, { facts }) =>
  facts[name]?.isWithheld
    ? new Problem(
        `it reads ${name}, which holds a credential and was not stored`,
        `put that file at ${path.resolve(root, name)}, or build with these values`,
      )
    : new Problem(`it reads ${name}, which the build did not read`, "build with these values");

module.exports = { missingFileProblem, replayFiles };
