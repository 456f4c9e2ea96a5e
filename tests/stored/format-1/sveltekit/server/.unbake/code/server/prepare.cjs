// What a server's start works out before it listens. `unbake check` does the same.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readJson } = require("../core/files.cjs");
const { Problem, some } = require("../core/problem.cjs");
const { stalePages } = require("./pages/stale.cjs");

/** @import { Rendered, Settings } from "./types.js" */

/** What each of a server's entries loads first. */
const START = ".unbake/code/server/start.cjs";

/**
 * Also completes this process's variables. Throws a `Problem` if the server must not start.
 * @param {string} dir The build's folder.
 */
function prepare(dir) {
  /** @type {Settings} */
  const settings = readJson(path.join(dir, ".unbake/server.json"));
  const manifest = readJson(path.join(dir, ".unbake/manifest.json"));
  if (!beginningOf(path.join(dir, settings.entry)).includes(START)) {
    throw new Problem(
      `a plain build has replaced the captured one in ${dir}`,
      "build with `unbake build`, or remove its `.unbake` folder",
    );
  }
  // `unbake run` has set these already. Without it, the build runs with what it saw.
  for (const [name, { default: seen }] of Object.entries(manifest.vars)) {
    if (seen) process.env[name] ??= seen.value;
  }
  const missing = Object.keys(settings.withheld).filter(
    (name) => (process.env[name] ?? process.env[settings.instead?.[name] ?? name]) === undefined,
  );
  const needed = missing.filter((name) => !settings.withheld[name]);
  if (needed.length > 0) {
    throw new Problem(
      `the server's code reads ${some(needed)}, which the build had and did not store`,
      `set ${some(needed)} for the start too`,
    );
  }
  /** @type {Rendered | undefined} */
  const rendered =
    stalePages(manifest, process.env).size > 0
      ? require("./child.cjs").ask(require.resolve("./render.cjs"), process.env)
      : undefined;
  return { settings, manifest, missing, rendered };
}

/** @param {string} file */
function beginningOf(file) {
  const [bytes, handle] = [Buffer.alloc(1024), fs.openSync(file, "r")];
  const length = fs.readSync(handle, bytes);
  fs.closeSync(handle);
  return bytes.toString("utf8", 0, length);
}

module.exports = { START, prepare };
