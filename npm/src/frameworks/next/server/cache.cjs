// Next.js's cache of rendered pages, kept apart for each set of values. The build's own files are
// never written to, so a restart with other values cannot meet a page from before.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { isInside } = require("../../../core/files.cjs");
const { isAmbient } = require("../../../core/names.cjs");
const { sha256 } = require("../../../core/values.cjs");

/**
 * @typedef {object} Cache
 * @property {string} key Names this environment. A page rendered on request may read any variable.
 * @property {string} dir
 * @property {boolean} isWritable
 */

/** Part of each key. The first release, which had none, cached pages with a visitor's URL in them. */
const GENERATION = 2;
/** Next.js's own default. */
const MEMORY_BYTES = 50 << 20;
const KEEP_MILLISECONDS = 24 * 60 * 60 * 1000;

/**
 * @param {string} dir The build's folder.
 * @returns {Cache}
 */
function claimCache(dir) {
  const entries = Object.entries(process.env).filter(([name]) => !isAmbient(name));
  const key = sha256(JSON.stringify([GENERATION, entries.sort()])).slice(0, 24);
  // An app may give all its builds one id. The keys of its draft mode are new each time.
  const build = ["BUILD_ID", "prerender-manifest.json", ".unbake/next/settings.json"]
    .map((name) => sha256(fs.readFileSync(path.join(dir, name))))
    .join();
  const own = path.join(dir, "cache/unbake", sha256(build + key).slice(0, 24));
  return { key, dir: own, isWritable: claim(own) };
}

/**
 * Creates `dir`, and clears out what other environments left beside it more than a day ago.
 * @param {string} dir
 * @returns {boolean} Whether it can be written to.
 */
function claim(dir) {
  try {
    fs.mkdirSync(dir, { recursive: true });
    fs.utimesSync(dir, new Date(), new Date());
    // Shows a server that starts later on the same folder that this one still runs.
    const touch = () => fs.utimes(dir, new Date(), new Date(), () => {});
    setInterval(touch, KEEP_MILLISECONDS / 4).unref();
    for (const name of fs.readdirSync(path.dirname(dir))) {
      const other = path.join(dir, "..", name);
      if (Date.now() - fs.statSync(other).mtimeMs > KEEP_MILLISECONDS) {
        fs.rm(other, { recursive: true, force: true }, () => {});
      }
    }
    return true;
  } catch {
    return false;
  }
}

/**
 * @param {string} next Next.js's `dist` folder.
 * @param {string} dir The build's folder.
 * @param {Cache} cache
 * @param {Map<string, boolean>} replaced The files that the start has rendered again, or dropped.
 */
function separateCache(next, dir, { dir: own, isWritable }, replaced) {
  const serverDistDir = path.join(dir, "server");

  const moved = (/** @type {string} */ file) => path.join(own, path.relative(dir, file));
  /** What the server has rendered since, or else the page that it started with. */
  const source = (/** @type {string} */ file) => {
    // The data cache is outside `server`, and plain builds leave entries in it.
    const isGood = replaced.get(file) ?? isInside(file, serverDistDir);
    return isGood && !fs.existsSync(moved(file)) ? file : moved(file);
  };
  /** A page that the start rendered is on no disk. Its data is as old as the build. */
  const onDisk = (/** @type {string} */ file) =>
    replaced.get(file) ? path.join(dir, "BUILD_ID") : file;

  /** @type {Record<string, (file: string, more: any) => unknown>} */
  const files = {
    existsSync: (file) => fs.existsSync(onDisk(source(file))),
    readFile: (file, options) => fs.promises.readFile(source(file), options),
    readFileSync: (file, options) => fs.readFileSync(source(file), options),
    stat: (file) => fs.promises.stat(onDisk(source(file))),
    mkdir: (file) => fs.promises.mkdir(moved(file), { recursive: true }),
    // Replicas that share the folder must not read half a page.
    async writeFile(file, data) {
      const temporary = `${moved(file)}.${Math.random().toString(36).slice(2)}`;
      await fs.promises.writeFile(temporary, data);
      await fs.promises.rename(temporary, moved(file));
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
  // The place where a hosting platform puts its cache. Despite its name, pages go there too.
  const scope = /** @type {any} */ (globalThis);
  const handlers = (scope[Symbol.for("@next/cache-handlers")] ??= {});
  handlers.FetchCache ??= FetchCache;
}

/**
 * Keeps environments apart in the app's own cache handlers, which may use a store that they share.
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

module.exports = { claimCache, separateCache, separateHandlers };
