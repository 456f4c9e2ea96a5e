// The work that a Next.js server does before it listens: loading its variables, running next.config
// again, and rendering stale pages. `unbake check` runs this too.
"use strict";

const path = require("node:path");
const { readJson } = require("../../../core/files.cjs");
const { Problem } = require("../../../core/problem.cjs");
const { setVariables } = require("../../../core/values.cjs");
const { renderStale } = require("../../../server/prepare.cjs");
const { claimNextCache } = require("./cache.cjs");
const { storeOf } = require("./names.cjs");

/** @import { Build, Prepared } from "./types.js" */

/** The base path that `--base-path` asks for. */
const WANTED_BASE = "UNBAKE_BASE_PATH";

/**
 * @param {string} dir The build's folder.
 * @returns {Build}
 */
function open(dir) {
  const settings = readJson(path.join(storeOf(dir), "settings.json"));
  const root = path.resolve(dir, settings.root);
  const next = path.join(require.resolve("next/package.json", { paths: [root] }), "../dist");
  return { dir, root, next, settings };
}

/**
 * Fills in `process.env` with the build's defaults and the project's .env files.
 * @type {(build: Build, manifest: any) => void}
 */
function loadVariables({ root, next }, { vars }) {
  const loader = require(require.resolve("@next/env", { paths: [next] }));
  // Next.js may have loaded its .env files already.
  const given = { ...(loader.initialEnv ?? process.env) };
  // `unbake run` has set the defaults already, but a server may be started without it.
  for (const [name, { default: seen }] of Object.entries(vars)) {
    if (seen && given[name] === undefined) process.env[name] = given[name] = seen.value;
  }
  loader.loadEnvConfig(root, false);
  // Next.js has expanded `$` in each variable that a .env file also names, even if the value came
  // from the environment. Undo that.
  for (const [name, value] of Object.entries(given)) {
    if (value?.includes("$")) process.env[name] = value;
  }
}

/**
 * Throws a `Problem` if the server must not start.
 * @param {string} dir The build's folder.
 * @param {object} [options]
 * @param {boolean} [options.isCheck] Whether to write nothing.
 * @param {boolean} [options.isLate] Whether Next.js has read its config and routes already.
 */
function prepare(dir, { isCheck = false, isLate = false } = {}) {
  const build = open(dir);
  const { basePath, base, derived } = build.settings;
  const manifest = readJson(path.join(dir, ".unbake/manifest.json"));
  loadVariables(build, manifest);
  const cache = isCheck ? undefined : claimNextCache(dir);
  const script = path.join(__dirname, "../replay/main.cjs");
  /** @type {Prepared} */
  const prepared = {
    ...{ basePath, derived, files: {} },
    ...renderStale(manifest, { script, task: { isLate }, claim: cache && (() => cache) }),
  };
  const wanted = process.env[WANTED_BASE] ?? prepared.basePath;
  if (wanted !== prepared.basePath) {
    throw new Problem(
      `cannot use the base path \`${wanted || "/"}\`: with it in ${base?.variable}, next.config gives \`${prepared.basePath || "/"}\``,
      `set ${base?.variable} to a value for which next.config gives that path, and leave out \`--base-path\``,
    );
  }
  setVariables(prepared.derived);
  return { build, manifest, prepared, cache };
}

module.exports = { open, prepare };
