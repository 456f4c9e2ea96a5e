// The work that a server does before it listens: checking its variables, and rendering stale pages
// again. `unbake check` runs this too.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { filesIn, readJson } = require("../core/files.cjs");
const { Problem, some } = require("../core/problem.cjs");
const { sha256 } = require("../core/values.cjs");
const { claimCache, readCached, writeCached } = require("./cache.cjs");
const { stalePages } = require("./pages/stale.cjs");

/** @import { Cache } from "./cache.cjs" */
/** @import { Rendered, Settings } from "./types.js" */

/** What each of a server's entries loads first. */
const START = ".unbake/code/server/start.cjs";

/**
 * Also fills in `process.env` with the build's defaults. Throws a `Problem` if the server must not
 * start.
 * @param {string} dir The build's folder.
 * @param {{ isCheck?: boolean }} [options] A check writes nothing.
 */
function prepare(dir, { isCheck } = {}) {
  /** @type {Settings} */
  const settings = readJson(path.join(dir, ".unbake/server.json"));
  const manifest = readJson(path.join(dir, ".unbake/manifest.json"));
  if (!beginningOf(path.join(dir, settings.entry)).includes(START)) {
    throw new Problem(
      `a plain build has replaced the captured one in ${dir}`,
      "build with `unbake build`, or remove its `.unbake` folder",
    );
  }
  // `unbake run` has set the defaults already, but a server may be started without it.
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
  const claim = () => {
    const own = path.join(dir, ".unbake");
    const stored = filesIn(own, /./, (it) => it !== path.join(own, "cache"));
    // The built pages are part of the cache's key too, because they reflect the versions of
    // packages that the renderer loads from outside the build.
    const pages = manifest.prerendered.files.map((/** @type {string} */ it) => path.join(dir, it));
    return claimCache(path.join(own, "cache"), [...stored, ...pages.filter(fs.existsSync)].sort());
  };
  const script = require.resolve("./render.cjs");
  /** @type {Rendered | undefined} */
  const rendered = renderStale(manifest, { script, claim: isCheck ? undefined : claim });
  return { settings, manifest, missing, rendered };
}

/**
 * Renders the pages that this process's values make stale, unless an earlier start has cached them.
 * @param {any} manifest
 * @param {object} job
 * @param {string} job.script Is run in a child process to render them. It replies as `render.cjs`
 *   does.
 * @param {object} [job.task] The script's input.
 * @param {() => Cache} [job.claim] Opens the cache. Without it, nothing is cached or logged.
 * @returns {any} What the script answered, or `undefined` if nothing is stale.
 */
function renderStale(manifest, { script, task = {}, claim }) {
  if (stalePages(manifest, process.env).size === 0) return undefined;
  const began = performance.now();
  const cache = claim?.();
  const name = `rendered-${sha256(JSON.stringify(task)).slice(0, 8)}.json`;
  const cached = cache && readCached(cache, name);
  if (cached) return cached;

  const { runChild, privacyOf } = require("./child.cjs");
  const { pages, ...rendered } = runChild(script, process.env, task, privacyOf(manifest));
  if (cache) writeCached(cache, name, rendered);
  if (cache && pages > 0) {
    const count = `${pages} ${pages === 1 ? "page" : "pages"}`;
    const seconds = ((performance.now() - began) / 1000).toFixed(1);
    console.log(`unbake: rendered ${count} for ${some(rendered.causes)} in ${seconds} s`);
  }
  return rendered;
}

/** @param {string} file */
function beginningOf(file) {
  const [bytes, handle] = [Buffer.alloc(1024), fs.openSync(file, "r")];
  const length = fs.readSync(handle, bytes);
  fs.closeSync(handle);
  return bytes.toString("utf8", 0, length);
}

module.exports = { START, prepare, renderStale };
