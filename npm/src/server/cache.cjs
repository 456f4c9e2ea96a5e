// Caches the pages that a start renders, so that a restart with the same values need not render
// them again. Each combination of a build and an environment has its own folder. On a read-only
// disk, nothing is cached and nothing fails.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { isAmbient } = require("../core/names.cjs");
const { sha256 } = require("../core/values.cjs");

/**
 * @typedef {object} Cache
 * @property {string} key A hash of the whole environment, since a page may read any variable.
 * @property {string} dir
 * @property {boolean} isWritable
 */

/** Part of each key. Raising it makes servers ignore the entries that older code has cached. */
const GENERATION = 2;
const KEEP_MILLISECONDS = 24 * 60 * 60 * 1000;
/** Left out of the key: pm2's counters, which differ in each worker and after each restart. */
const PM2_VARIABLE =
  /^((pm2?|axm|restart)_\w+|unique_id|created_at|unstable_restarts|prev_restart_delay|exit_code|status|NODE_APP_INSTANCE)$/;

/**
 * @param {string} folder Holds the caches.
 * @param {string[]} files Files whose content identifies the build. The folder may be on a volume
 *   that several releases use.
 * @returns {Cache}
 */
function claimCache(folder, files) {
  /** @param {string} name */
  const counts = (name) => !isAmbient(name) && !("pm_id" in process.env && PM2_VARIABLE.test(name));
  const entries = Object.entries(process.env).filter(([name]) => counts(name));
  const key = sha256(JSON.stringify([GENERATION, entries.sort()])).slice(0, 24);
  const build = files.map((file) => sha256(fs.readFileSync(file))).join();
  const dir = path.join(folder, sha256(build + key).slice(0, 24));
  return { key, dir, isWritable: claim(dir) };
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
    // Keep the folder's time fresh, so that another server does not clear it out while we run.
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
 * @param {Cache} cache
 * @param {string} name
 * @returns {any} `undefined` if nothing whole is stored under that name.
 */
function readCached({ dir }, name) {
  try {
    return JSON.parse(fs.readFileSync(path.join(dir, name), "utf8"));
  } catch {
    return undefined;
  }
}

/** @type {(cache: Cache, name: string, value: unknown) => void} */
function writeCached({ dir, isWritable }, name, value) {
  if (!isWritable) return;
  // Replicas that share the folder must not read half of it.
  const temporary = path.join(dir, `${name}.${Math.random().toString(36).slice(2)}`);
  try {
    fs.writeFileSync(temporary, JSON.stringify(value));
    fs.renameSync(temporary, path.join(dir, name));
  } catch {
    // The next start will have to render again, which is no reason to stop this one.
    fs.rm(temporary, () => {});
  }
}

module.exports = { claimCache, readCached, writeCached };
