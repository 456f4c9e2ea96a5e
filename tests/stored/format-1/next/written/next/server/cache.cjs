// Next.js's cache of rendered pages, kept apart for each set of values. The build's own files are
// never written to, so a restart with other values cannot meet a page from before.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { sha256 } = require("./internals.cjs");
const { isOverlaid } = require("./overlay.cjs");

/** These differ between replicas and shells, and say nothing about the app. */
const INCIDENTAL =
  /^(HOSTNAME|PORT|_|OLDPWD|SHLVL|INVOCATION_ID|JOURNAL_STREAM|__NEXT.*|NEXT_PRIVATE.*)$/;
/** Next.js's own default. */
const MEMORY_BYTES = 50 << 20;
const KEEP_MILLISECONDS = 24 * 60 * 60 * 1000;

/** Names this environment. A page rendered on request may depend on any variable. */
function environmentKey() {
  const entries = Object.entries(process.env).filter(([name]) => !INCIDENTAL.test(name));
  return sha256(JSON.stringify(entries.sort())).slice(0, 24);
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
 * @param {boolean} isStale Whether the build's prerendered pages hold other values.
 */
function separateCache(next, dir, isStale) {
  const buildId = fs.readFileSync(path.join(dir, "BUILD_ID"), "utf8");
  const own = path.join(dir, "cache/unbake", sha256(buildId + environmentKey()).slice(0, 24));
  const isWritable = claim(own);
  const serverDistDir = path.join(dir, "server");

  const moved = (/** @type {string} */ file) => path.join(own, path.relative(dir, file));
  /** Our copy of `file`, or else the build's, if that is good for these values. */
  const source = (/** @type {string} */ file) => {
    const isGood = isStale ? isOverlaid(file) || isOverlaid(pageOf(file)) : isBuilt(file);
    return isGood && !fs.existsSync(moved(file)) ? file : moved(file);
  };
  const pageOf = (/** @type {string} */ file) => file.replace(/\.meta$/, ".html");
  // The data cache is outside `server`, and plain builds leave entries in it.
  const isBuilt = (/** @type {string} */ file) => file.startsWith(serverDistDir);

  /** @type {Record<string, (file: string, more: any) => unknown>} */
  const files = {
    existsSync: (file) => fs.existsSync(source(file)),
    readFile: (file, options) => fs.promises.readFile(source(file), options),
    readFileSync: (file, options) => fs.readFileSync(source(file), options),
    stat: (file) => fs.promises.stat(source(file)),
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
 * Keeps environments apart in the app's own `cacheHandler`, which may be a store that they share.
 * @param {string} file
 */
async function separateHandler(file) {
  const loaded = await import(pathToFileURL(file).href);
  const { prototype } = loaded.default?.default ?? loaded.default;
  const suffix = `-${environmentKey()}`;
  for (const method of ["get", "set"]) {
    const original = prototype?.[method];
    if (!original) continue;
    prototype[method] = function (/** @type {string} */ key, /** @type {unknown[]} */ ...rest) {
      return original.call(this, key.endsWith(suffix) ? key : key + suffix, ...rest);
    };
  }
}

module.exports = { separateCache, separateHandler };
