// Copies the files that pages read while they were prerendered into the record. They are seldom
// deployed, since a plain build's server does not need them.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { isInside, slashed } = require("../../core/files.cjs");
const { sha256 } = require("../../core/values.cjs");
const { Credentials } = require("./credentials.cjs");

/** @import { RecordedFile, RecordedFiles } from "./types.js" */

const { UV_DIRENT_DIR, UV_DIRENT_FILE, UV_DIRENT_LINK } = /** @type {any} */ (fs.constants);

/** System files outside the project. They are not recorded: a start reads its own machine's. */
const SYSTEM_FILE =
  /^\/(proc|sys|dev|etc|usr|lib\w*|s?bin|run|var\/(run|lib)|nix)(\/|$)|\/\.|^\w:\/(Windows\/|Program|Users\/[^/]+\/AppData\/)/;
/**
 * Inside a package, these files are loaded as modules. They are bundled or deployed, and not
 * recorded.
 */
const MODULE = /(\.([cm]?js|node|map)|\/package\.json)$/;
const MOST_NAMES = 200_000;

/**
 * Whether a file belongs to an installed package. A hidden folder, such as `node_modules/.cache`,
 * holds the project's own data and does not count.
 * @param {string} file
 */
const isInPackage = (file) => /\/node_modules\/[^.]/.test(`/${slashed(file)}`);

/**
 * The project's files, outside hidden folders, dependencies and builds.
 * @param {string} root
 * @param {(folder: string) => boolean} isOutput
 */
function treeOf(root, isOutput) {
  /** @type {string[]} */
  const names = [];
  const folders = [""];
  for (const folder of folders) {
    if (isOutput(path.join(root, folder))) continue;
    const entries = fs.readdirSync(path.join(root, folder), { withFileTypes: true });
    for (const entry of entries.filter((it) => !/^(\.|node_modules$)/.test(it.name))) {
      (entry.isDirectory() ? folders : names).push(
        folder + entry.name + (entry.isDirectory() ? "/" : ""),
      );
    }
    if (names.length > MOST_NAMES) break;
  }
  return names;
}

/**
 * @param {string} file
 * @returns {RecordedFile | null}
 */
function factOf(file) {
  if (!fs.existsSync(file)) return null;
  const stats = fs.statSync(file);
  const { mtimeMs: mtime, ctimeMs: ctime, birthtimeMs: birthtime, size } = stats;
  const isLink = fs.lstatSync(file).isSymbolicLink();
  return { isFolder: stats.isDirectory(), isLink, size, times: { mtime, ctime, birthtime } };
}

/** @param {fs.Dirent} entry */
const typeOf = (entry) =>
  entry.isDirectory() ? UV_DIRENT_DIR : entry.isSymbolicLink() ? UV_DIRENT_LINK : UV_DIRENT_FILE;

/**
 * @param {object} build
 * @param {string} build.store The folder that holds its record.
 * @param {string} build.root The project's folder.
 * @param {string} [build.traced] The monorepo's folder.
 * @param {(file: string) => boolean} build.isOutput Whether a file or folder is a part of a build.
 * @param {(name: string) => boolean} [build.isDeployed] Whether a start has a project's file
 *   anyway.
 * @param {[use: string, file: string][]} uses The file calls that `record` has reported.
 * @param {string[]} secrets Values that must not be stored.
 * @param {Credentials} [credentials]
 * @returns {RecordedFiles}
 */
function recordFiles(
  { store, root, traced = root, isOutput, isDeployed },
  uses,
  secrets,
  credentials = new Credentials(),
) {
  const copies = path.join(store, "files");
  // A file that the app wrote, such as its own cache, holds the build's values. It is recorded as
  // absent.
  const written = new Set(uses.filter(([use]) => use.startsWith("write")).map(([, file]) => file));
  /** @type {RecordedFiles["facts"]} */
  const facts = {};

  /** @type {(file: string, name: string, fact: RecordedFile) => void} */
  function copy(file, name, fact) {
    if (fact.copy || fact.isWithheld || isDeployed?.(name)) return;
    const bytes = fs.readFileSync(file);
    // A file is secret if it contains a secret, or if a secret variable holds its path. A value of
    // under 6 characters would be found in any file.
    const isSecret = (/** @type {string} */ it) =>
      (it.length >= 6 && bytes.includes(it)) || path.resolve(root, it) === file;
    // A package's data is public, whatever its examples look like.
    if (secrets.some(isSecret) || (!isInPackage(file) && credentials.areInFile(name, bytes))) {
      fact.isWithheld = true;
      return;
    }
    fact.copy = sha256(bytes).slice(0, 32);
    fs.mkdirSync(copies, { recursive: true });
    fs.writeFileSync(path.join(copies, fact.copy), bytes);
  }

  const queue = [...uses];
  for (const [use, file] of queue) {
    const isModule = slashed(file).includes("/node_modules/") && MODULE.test(slashed(file));
    const isOurs = isInside(file, traced) || !SYSTEM_FILE.test(slashed(file));
    if (!isOurs || isModule || isOutput(file)) continue;
    const name = slashed(path.relative(root, file));
    const fact = (facts[name] ??= written.has(file) ? null : factOf(file));
    if (fact?.isFolder && (use === "readdir" || use === "walk")) {
      const entries = fs.readdirSync(file, { withFileTypes: true });
      const found = entries.filter((it) => !written.has(path.join(file, it.name)));
      fact.entries = found.map((entry) => [entry.name, typeOf(entry)]);
      for (const entry of use === "walk" ? found : []) {
        if (entry.isDirectory()) queue.push([use, path.join(file, entry.name)]);
      }
    } else if (fact && (use === "readFile" || use === "open") && fs.statSync(file).isFile()) {
      copy(file, name, fact);
    }
  }
  return { root, facts, tree: treeOf(root, isOutput) };
}

/**
 * The names of the files that a record has copies of, and of those that were withheld, which a
 * start must be given.
 * @param {RecordedFiles} recorded
 */
function filesOf({ facts }) {
  const names = Object.keys(facts).sort();
  return {
    stored: names.filter((name) => facts[name]?.copy),
    live: names.filter((name) => facts[name]?.isWithheld),
  };
}

module.exports = { filesOf, isInPackage, recordFiles };
