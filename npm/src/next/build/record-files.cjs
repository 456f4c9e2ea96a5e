// Keeps what prerendering found on disk. Standalone output has only the files that Next.js can trace,
// and in a plain build nobody notices, as the pages have been made.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { isInside, sha256, slashed } = require("../server/internals.cjs");

/** @import { Fact, RecordedFiles } from "../replay/types.js" */

const { UV_DIRENT_DIR, UV_DIRENT_FILE, UV_DIRENT_LINK } = /** @type {any} */ (fs.constants);

/** Outside the project: the machine's own, which a start reads from its machine. */
const OF_THE_SYSTEM =
  /^\/(proc|sys|dev|etc|usr|lib\w*|s?bin|run|var\/(run|lib)|nix)(\/|$)|\/\.|^\w:\/(Windows\/|Program|Users\/[^/]+\/AppData\/)/;
/** Node loads these, and they are kept as modules. */
const MODULE = /\/node_modules\/.*\.([cm]?js|node|map)$|\/node_modules\/.*\/package\.json$/;
const CREDENTIALS = /(^|\/)(\.env[^/]*|\.npmrc|\.netrc|\.git\/config|[^/]*\.(key|p12|pfx))$/;
const MOST_NAMES = 200_000;

/**
 * The project's files, outside hidden folders, dependencies and builds.
 * @param {string} root
 */
function treeOf(root) {
  /** @type {string[]} */
  const names = [];
  const folders = [""];
  for (const folder of folders) {
    const entries = fs.readdirSync(path.join(root, folder), { withFileTypes: true });
    if (entries.some((it) => it.name === "BUILD_ID")) continue;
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
 * @returns {Fact | null}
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
 * @param {{ dir: string, root: string, traced: string }} build `traced` is the monorepo's folder.
 * @param {[use: string, file: string][]} uses What the workers did.
 * @param {string[]} secrets Values that must not be stored.
 * @returns {RecordedFiles}
 */
function recordFiles({ dir, root, traced }, uses, secrets) {
  const copies = path.join(dir, ".unbake/next/files");
  // What the app wrote, such as a cache of its own, was made with the build's values.
  const written = new Set(uses.filter(([use]) => use.startsWith("write")).map(([, file]) => file));
  /** @type {RecordedFiles["facts"]} */
  const facts = {};

  /** @type {(file: string, name: string, fact: Fact) => void} */
  function copy(file, name, fact) {
    // `public` is deployed anyway, and may be large.
    if (fact.copy || name.startsWith("public/") || CREDENTIALS.test(name)) return;
    const bytes = fs.readFileSync(file);
    const isSecret = (/** @type {string} */ it) =>
      bytes.includes(it) || path.resolve(root, it) === file;
    if (bytes.includes("PRIVATE KEY-----") || secrets.some(isSecret)) return;
    fact.copy = sha256(bytes).slice(0, 32);
    fs.mkdirSync(copies, { recursive: true });
    fs.writeFileSync(path.join(copies, fact.copy), bytes);
  }

  const queue = [...uses];
  for (const [use, file] of queue) {
    const isOurs = isInside(file, traced) || !OF_THE_SYSTEM.test(slashed(file));
    if (!isOurs || MODULE.test(slashed(file)) || isInside(file, dir)) continue;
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
  return { root, facts, tree: treeOf(root) };
}

/**
 * Adds to standalone output the modules that rendering needs, and serving does not.
 * @param {string[]} modules
 * @param {string} traced The folder that `standalone` is a part of.
 * @param {string} standalone
 */
function addModules(modules, traced, standalone) {
  const files = new Set(modules.filter((it) => isInside(it, traced) && !/@next[\\/]swc/.test(it)));
  for (const file of files) {
    const target = path.join(standalone, path.relative(traced, file));
    if (!fs.existsSync(target) && fs.existsSync(file))
      fs.cpSync(file, target, { dereference: true });
    // Node reads these to resolve a name.
    for (let up = path.dirname(file); /node_modules./.test(up); up = path.dirname(up)) {
      files.add(path.join(up, "package.json"));
    }
  }
}

module.exports = { addModules, recordFiles };
