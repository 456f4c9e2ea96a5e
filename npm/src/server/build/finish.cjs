// The last step of an adapter whose framework renders pages, on a server or during the build. It
// adds what a start needs to the output, checks the output, and reports it to the binary.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carry } = require("../../core/carry.cjs");
const { ENV_FILE } = require("../../core/code.cjs");
const { readEntries } = require("../../core/defaults.cjs");
const { write } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const session = require("../../core/session.cjs");
const { STORE } = require("../pages/renderer.cjs");
const { keepPages } = require("./keep-pages.cjs");
const { checkPagesAreKnown } = require("./known-pages.cjs");
const { checkServerCode } = require("./server-code.cjs");
const { prepareStart } = require("./server-start.cjs");

/** @import { Build } from "../../core/adapter.js" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Output } from "../types.js" */

/**
 * @typedef {object} Parts
 * @property {Findings} findings
 * @property {string} scratch From `newScratch`.
 * @property {() => void} [rehearsed] Called when the renderer's sources are no longer needed.
 * @property {Set<string>} lookedUp The names whose look-ups are in the server's final code.
 * @property {Set<string>} named The names that the app's own server code may read from `process.env`.
 */
/** @typedef {Omit<Build, "dir"> & Parts & { isFromFile(name: string): boolean }} App */

/**
 * Throws a `Problem` if the output is not what `output` says.
 * @param {Omit<Build, "dir"> & Parts} parts
 * @param {Output} output
 */
function finish(parts, output) {
  const inEnvFiles = new Set(parts.envFiles.flatMap((file) => [...readEntries(file).keys()]));
  /** @type {App} */
  const app = { ...parts, isFromFile: (name) => inEnvFiles.has(name) };
  const { findings, prefixes } = app;
  const { dir, server, base } = output;
  for (const name of [".", ...(server?.entries ?? [])]) {
    if (fs.existsSync(path.join(dir, name))) continue;
    const message = `${app.bundler} did not write ${findings.relative(path.join(dir, name))}`;
    throw new Problem(message, "check that this version is one that unbake supports");
  }
  fs.rmSync(path.join(dir, ".unbake"), { recursive: true, force: true });

  const assets = output.assets ?? server?.public ?? "";
  for (const names of [findings.hashed, findings.chunks]) {
    const inside = [...names].map((name) => path.posix.join(assets, name));
    names.clear();
    inside.forEach((name) => names.add(name));
  }
  // Mark as optional the variables that the binary must not warn about when they are unset. The
  // server reports a missing private variable itself, and a plain read of `process.env` in server
  // code is the app's own business.
  for (const name of new Set([...app.named, ...app.lookedUp])) {
    const isPublic = hasPrefix(name, prefixes);
    if (isPublic && !findings.reads.has(name)) findings.describe(name);
    if (!isPublic || !findings.reads.has(name)) findings.optional.add(name);
  }

  const { prerendered, warnings } = keepPages(app, output);
  app.rehearsed?.();
  checkPagesAreKnown(app, output, prerendered);
  if (server) warnings.push(...checkServerCode(app, { ...output, server }));
  write(path.join(dir, assets, ENV_FILE), `${findings.code.provide()}\n`);
  const filled = server && prepareStart(app, { ...output, server }, prerendered);
  if (server || fs.existsSync(path.join(dir, STORE))) {
    const names = server ? ["preload", "check", "render"] : ["render"];
    carry(
      dir,
      names.map((name) => `server/${name}.cjs`),
    );
  }
  const described = server && { env: [], ...server, entries: undefined, hasFileTable: undefined };
  findings.report({
    ...app,
    dir,
    filled,
    warnings: [...(app.warnings ?? []), ...warnings],
    manifest: {
      ...app.manifest,
      fixedBase: base,
      server: described,
      prerendered: prerendered && { ...prerendered, ...(!server && routingOf(output)) },
    },
  });
  session.complete(dir);
}

/**
 * What `unbake serve` must know to answer for a site's routes as the framework's own server would.
 * @param {Output} output
 */
function routingOf({ pages = [], omitsTrailingSlash }) {
  const names = pages.flatMap(({ files: [name], isFallback }) => (isFallback ? [] : name));
  const hasOthers = names.some((name) => name !== "index.html" && name.endsWith(".html"));
  const isShell = pages.some((page) => page.isFallback && page.files.includes("index.html"));
  return { isMultiPage: names.includes("index.html") && hasOthers && !isShell, omitsTrailingSlash };
}

module.exports = { finish };
