// Refuses a Next.js whose internals do not do what we rely on, so that the build fails and not the
// server. This checks what the build's hooks have seen, and try-server.cjs checks the server's
// hooks.
"use strict";

const path = require("node:path");
const { filesIn, readJson, slashed } = require("../../../core/files.cjs");
const { some } = require("../../../core/problem.cjs");
const { refuseOldRelease } = require("../../../core/versions.cjs");
const { readNotes } = require("./plan.cjs");
const { refusal } = require("./refusal.cjs");

/** @type {(next: string) => string} */
const versionOf = (next) => require(`${next}/../package.json`).version;

/**
 * @param {string} next
 * @param {string} what
 */
const unsupported = (next, what) =>
  refusal(
    `cannot capture Next.js ${versionOf(next)}: ${what}`,
    "this unbake works with Next.js 15 and 16; upgrade unbake, or pin an earlier Next.js",
  );

/** @param {string} next Next.js's `dist` folder. */
const checkVersion = (next) => refuseOldRelease(`Next.js ${versionOf(next)}`);

/** @param {string} next */
function checkHooks(next) {
  if (!["client", "server"].every((side) => readNotes("defined").includes(side))) {
    throw unsupported(next, "it no longer defines `process.env` where we expect");
  }
  if (readNotes("compiled").length === 0) throw unsupported(next, "it compiles in another way");
  const isUnwatched = readNotes("page").length > 0 && readNotes("loaded").length === 0;
  if (readNotes("worker").length === 0 || isUnwatched) {
    throw unsupported(next, "its pages are prerendered elsewhere");
  }
}

/**
 * Every page that Next.js has written must be one that we saw it render.
 * @param {string} next
 * @param {string} dir The build's folder.
 * @param {import("../replay/types.js").RecordedPages["routes"]} routes
 * @returns {string[]} Warnings.
 */
function checkPages(next, dir, routes) {
  const { normalizePagePath } = require(`${next}/shared/lib/page-path/normalize-page-path.js`);
  const all = Object.values(routes);
  const known = new Set(all.flatMap((it) => it.paths.map((page) => normalizePagePath(page.path))));
  const written = Object.values(readJson(path.join(dir, "prerender-manifest.json")).routes);
  const folder = path.join(dir, "server/app");
  const unknown = filesIn(folder, /\.html$/)
    .map((file) => `/${slashed(path.relative(folder, file)).slice(0, -5)}`)
    .filter((name) => !known.has(name));
  if (known.size === 0 && unknown.length + written.length > 0) {
    throw unsupported(next, "its pages are prerendered elsewhere");
  }
  const sources = new Set(written.map((it) => it.srcRoute));
  const listed = all.filter(({ name }) => name.includes("[") && sources.has(name));
  if (listed.length > 0 && readNotes("listing").length === 0) {
    throw unsupported(next, "it lists the pages of a route elsewhere");
  }
  const warning = `${some(unknown)} will keep the build's values: Next.js rendered that where unbake did not see it`;
  return unknown.length > 0 ? [warning] : [];
}

module.exports = { checkHooks, checkPages, checkVersion, unsupported, versionOf };
