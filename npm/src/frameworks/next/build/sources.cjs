// Searches a project's sources for the names of variables. A bundler replaces only the names that
// it is given beforehand, and the environment does not show a variable that is unset during the
// build.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { filesIn, packageJson, readText } = require("../../../core/files.cjs");
const { isPublic } = require("../server/names.cjs");

const SOURCE = /\.([cm]?[jt]sx?|mdx)$/;
const MENTION = /\bNEXT_PUBLIC_\w+|(?<=\benv\??(?:\.|\[["']))[A-Z][A-Z\d_]*\b/g;

/**
 * Reads one of Next.js's manifests. It is empty if the file is absent, as for a router that the app
 * does not use.
 * @param {string} file
 */
const readManifest = (file) => JSON.parse(readText(file) || "{}");

/**
 * The dependencies that are likely to read public variables: those of the same workspace, and those
 * made for Next.js. Reading all of node_modules would take longer than the second compilation that
 * a missed name costs.
 * @param {string} root
 * @param {Set<string>} found
 */
function likelyPackages(root, found = new Set()) {
  const places = require("node:module").createRequire(`${root}/`).resolve.paths("any") ?? [];
  for (const name of Object.keys(packageJson(root).dependencies ?? {})) {
    const link = places.map((place) => path.join(place, name)).find(fs.existsSync);
    const dir = link && fs.realpathSync(link);
    if (!dir || found.has(dir)) continue;
    if (!dir.includes("node_modules") || packageJson(dir).peerDependencies?.next) {
      likelyPackages(dir, found.add(dir));
    }
  }
  return found;
}

/**
 * The text of a source file, without its lines of comment. For MDX, it leaves out the code blocks,
 * which are only displayed.
 * @param {string} file
 */
function codeIn(file) {
  const text = fs.readFileSync(file, "latin1");
  return file.endsWith(".mdx")
    ? text.replace(/^ *```[^]*?^ *```/gm, "")
    : text.replace(/^[ \t]*\/\/.*/gm, "");
}

/**
 * @param {string} root The project's folder.
 * @returns {Map<string, string[]>} The files that mention each name.
 */
function mentions(root) {
  const enters = (/** @type {string} */ dir) =>
    !/^(\.|node_modules$)/.test(path.basename(dir)) &&
    !["BUILD_ID", "_next"].some((sign) => fs.existsSync(path.join(dir, sign)));
  /** @type {Map<string, string[]>} */
  const found = new Map();
  for (const dir of [root, ...likelyPackages(root)]) {
    for (const file of filesIn(dir, SOURCE, enters).filter((it) => !/\.d\.[cm]?ts$/.test(it))) {
      const shown = path.relative(root, file).replaceAll("\\", "/");
      for (const name of new Set(codeIn(file).match(MENTION))) {
        if (isPublic(name) || !dir.includes("node_modules")) {
          found.set(name, [...(found.get(name) ?? []), shown]);
        }
      }
    }
  }
  return found;
}

/**
 * What `find` finds in the compiled scripts under `dir`.
 * @param {string} dir
 * @param {(code: string) => string[] | null} find
 */
const findInOutput = (dir, find) =>
  new Set(filesIn(dir, /\.js$/).flatMap((file) => find(fs.readFileSync(file, "latin1")) ?? []));

module.exports = {
  MENTION,
  findInOutput,
  mentions,
  readManifest,
};
