// An adapter learns the list of prerendered pages from its framework's internals. This checks that
// list against the pages that were really written.
"use strict";

const path = require("node:path");
const { filesIn, readText, slashed } = require("../../core/files.cjs");
const { isAmbient, isToolVariable } = require("../../core/names.cjs");
const { Problem, some } = require("../../core/problem.cjs");

/** @import { Prerendered } from "../pages/stale.cjs" */
/** @import { Output } from "../types.js" */
/** @import { App } from "./finish.cjs" */

/** The address in a `src` or `href` attribute. */
const ADDRESS = /(?<=\b(?:src|href)=["']?)[^\s"'<>?#]+/g;

/**
 * Looks for pages in the output that the adapter does not know of, since they would keep the
 * build's values. If it knows no page at all, the framework's internals have changed, and this
 * throws a `Problem`. Otherwise a plugin wrote them, and the variables that they may hold are
 * reported as fixed.
 * @param {App} app
 * @param {Output} output
 * @param {Prerendered | undefined} prerendered
 */
function checkPagesAreKnown({ findings, lookedUp, named, bundler }, output, prerendered) {
  const { dir, pages = [], unserved = [], shells = [] } = output;
  const read = [...new Set([...lookedUp, ...named])].filter(
    (name) => !isAmbient(name) && !isToolVariable(name),
  );
  if (read.length === 0) return;
  const rendered = [...pages.flatMap((page) => page.files), ...unserved];
  const known = new Set([...rendered, ...shells]);
  // A generated page refers to a file with a hash in its name, which a hand-written page cannot do.
  const hashed = new Set([...findings.hashed].map((name) => path.posix.basename(name)));
  /** @param {string} name */
  const loadsTheApp = (name) =>
    readText(path.join(dir, name))
      .match(ADDRESS)
      ?.some((address) => hashed.has(path.posix.basename(address)));
  const unknown = filesIn(dir, /\.html?$/, (it) => !/(node_modules|\.unbake)$/.test(it))
    .map((file) => slashed(path.relative(dir, file)))
    .filter((name) => !known.has(name) && loadsTheApp(name));
  if (unknown.length === 0) return;

  if (!rendered.some((name) => /\.html?$/.test(name))) {
    throw new Problem(
      `unbake does not know this build of ${bundler}: it did not see how ${some(unknown)} came to be`,
      "update unbake, or try another release of the framework; do not deploy this output",
    );
  }
  // A copy of a page, as of index.html to 404.html, depends on what that page read.
  const copied = new Set(unknown.map((name) => readText(path.join(dir, name))));
  const originals = pages.filter((page) => copied.delete(readText(path.join(dir, page.files[0]))));
  const paths = new Set(originals.map((page) => page.path));
  const ofOriginals = Object.entries(prerendered?.vars ?? {}).flatMap(([name, { pages }]) =>
    pages.some((it) => paths.has(it)) ? name : [],
  );
  const reason = `a plugin wrote ${some(unknown)}, which unbake cannot render again`;
  for (const name of copied.size > 0 ? read : ofOriginals) {
    if (name !== "*") findings.fix(name, reason, false);
  }
}

module.exports = { checkPagesAreKnown };
