// Next.js's cache of rendered pages, kept apart for each set of values. The build's own files are
// never written to, so a restart with other values cannot meet a page from before.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { isInside } = require("../../../core/files.cjs");
const { claimCache } = require("../../../server/cache.cjs");

/** @import { Cache } from "../../../server/cache.cjs" */

/** Next.js's own default. */
const MEMORY_BYTES = 50 << 20;
/**
 * The files that identify a build. `BUILD_ID` is not enough, as an app may set a constant one. The
 * prerender manifest has keys that are new in each build.
 */
const BUILD_FILES = ["BUILD_ID", "prerender-manifest.json", ".unbake/next/settings.json"];

/** @param {string} dir The build's folder. */
const claimNextCache = (dir) =>
  claimCache(
    path.join(dir, "cache/unbake"),
    BUILD_FILES.map((name) => path.join(dir, name)),
  );

/**
 * Makes Next.js write rendered pages to this environment's cache folder, and look there first.
 * @param {string} next Next.js's `dist` folder.
 * @param {string} dir The build's folder.
 * @param {Cache} cache
 * @param {Map<string, boolean>} replaced The files that the start has rendered again (`true`) or
 *   dropped (`false`).
 */
function separateCache(next, dir, { dir: own, isWritable }, replaced) {
  const serverDistDir = path.join(dir, "server");

  const inCache = (/** @type {string} */ file) => path.join(own, path.relative(dir, file));
  /** The file to read: the one that the server has cached since its start, or else the build's. */
  const source = (/** @type {string} */ file) => {
    // Do not use the data cache outside `server`: a plain build may have left entries in it.
    const isUsable = replaced.get(file) ?? isInside(file, serverDistDir);
    return isUsable && !fs.existsSync(inCache(file)) ? file : inCache(file);
  };
  /**
   * The file to take a page's age from. A page that the start rendered is not on the disk, and its
   * data is as old as the build.
   */
  const onDisk = (/** @type {string} */ file) =>
    replaced.get(file) ? path.join(dir, "BUILD_ID") : file;

  /** @type {Record<string, (file: string, more: any) => unknown>} */
  const files = {
    existsSync: (file) => fs.existsSync(source(file)),
    readFile: (file, options) => fs.promises.readFile(source(file), options),
    readFileSync: (file, options) => fs.readFileSync(source(file), options),
    stat: (file) => fs.promises.stat(onDisk(source(file))),
    mkdir: (file) => fs.promises.mkdir(inCache(file), { recursive: true }),
    // Replicas that share the folder must not read half a page.
    async writeFile(file, data) {
      const temporary = `${inCache(file)}.${Math.random().toString(36).slice(2)}`;
      await fs.promises.writeFile(temporary, data);
      await fs.promises.rename(temporary, inCache(file));
    },
  };

  const Base = require(`${next}/server/lib/incremental-cache/file-system-cache.js`).default;
  class FetchCache extends Base {
    constructor(/** @type {any} */ context) {
      const flushToDisk = isWritable && context.flushToDisk;
      const maxMemoryCacheSize = context.maxMemoryCacheSize || (isWritable ? 0 : MEMORY_BYTES);
      super({ ...context, fs: files, serverDistDir, flushToDisk, maxMemoryCacheSize });
    }
  }
  // Hosting platforms install their cache through this global. Despite its name, `FetchCache`
  // stores pages too.
  const scope = /** @type {any} */ (globalThis);
  const handlers = (scope[Symbol.for("@next/cache-handlers")] ??= {});
  handlers.FetchCache ??= FetchCache;
}

/**
 * Adds `key` to each key of the app's own cache handlers, since several environments may share
 * their store.
 * @param {string} dir The build's folder.
 * @param {any} config
 * @param {string} key
 */
async function separateHandlers(dir, config, key) {
  const suffix = `-${key}`;
  const ofUseCache = Object.values(
    config.cacheHandlers ?? config.experimental?.cacheHandlers ?? {},
  );
  for (const file of new Set([config.cacheHandler, ...ofUseCache].filter(Boolean))) {
    const url = file.startsWith("file:") ? file : pathToFileURL(path.resolve(dir, file)).href;
    const loaded = await import(url);
    const handler = loaded.default?.default ?? loaded.default;
    const holder = handler?.prototype ?? handler;
    for (const method of ["get", "set"]) {
      const original = holder?.[method];
      if (!original) continue;
      holder[method] = function (/** @type {string} */ name, /** @type {unknown[]} */ ...rest) {
        return original.call(this, name.endsWith(suffix) ? name : name + suffix, ...rest);
      };
    }
  }
}

module.exports = { claimNextCache, separateCache, separateHandlers };
