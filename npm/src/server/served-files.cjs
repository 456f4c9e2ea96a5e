// The files that a server sends and that depend on its values: prerendered pages and their data,
// unbake-env.js, service workers with their lists, and the compressed copies of all these. The build
// writes them with its own values. A start with other values overlays them.
"use strict";

const { createHash } = require("node:crypto");
const path = require("node:path");
const { Problem } = require("../core/problem.cjs");
const { readFromDisk } = require("./overlay.cjs");
const { injector } = require("./page.cjs");

/** @import { Settings } from "./types.js" */

const COMPRESSED = /\.(gz|br|zst)$/;
/**
 * A revision in Workbox's precache list. A service worker fetches a page again only if this
 * changes.
 */
const REVISION = /(\brevision"?: ?"[\da-f]{32})(?:-[\da-f]{12})?(?=")/g;

/** @param {string} script */
const hasPrecacheList = (script) => /workbox/i.test(script) && script.search(REVISION) >= 0;

/**
 * The state as it is written into a script. The comment after it lets a start find it again.
 * @type {(global: string, state: string) => string}
 */
const stateInScript = (global, state) => `${state}/*${global}*/`;

/** @type {(name: string, bytes: Buffer, quality: number) => Buffer} */
function compress(name, bytes, quality) {
  const zlib = /** @type {any} */ (require("node:zlib"));
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_SIZE_HINT } = zlib.constants;
  if (name.endsWith(".gz")) return zlib.gzipSync(bytes, { level: quality });
  if (name.endsWith(".zst")) return zlib.zstdCompressSync(bytes);
  const params = { [BROTLI_PARAM_QUALITY]: quality, [BROTLI_PARAM_SIZE_HINT]: bytes.length };
  return zlib.brotliCompressSync(bytes, { params });
}

class ServedFiles {
  /** @type {Map<string, Buffer | undefined>} */
  #contents = new Map();
  #names;
  #inject;

  /**
   * Throws a `Problem` if a file cannot be given the values.
   * @param {string} dir The build's folder.
   * @param {Pick<Settings, "global" | "files" | "stateScripts">} build
   * @param {object} values
   * @param {string} values.state
   * @param {string} values.tag Differs whenever the pages do, and is the same in each replica.
   * @param {string} values.replaces The text that the scripts on the disk have where the state
   *   belongs.
   * @param {Record<string, string>} [values.rendered] The files that were rendered again, as
   *   Base64.
   * @param {number} values.quality For compressing, from 1 to 9.
   */
  constructor(dir, build, values) {
    this.dir = dir;
    this.global = build.global;
    this.values = values;
    this.#names = new Set(build.files);
    this.#inject = injector(build.global, values.state);

    const edited = build.stateScripts.find(
      (it) => this.onDisk(it)?.includes(values.replaces) === false,
    );
    if (edited) {
      throw new Problem(
        `cannot put the values into ${edited}, which has been rewritten since the build`,
        "deploy the build as it was made, or rewrite that file in a plugin of the bundler",
      );
    }
    const zstd = build.files.find((it) => it.endsWith(".zst"));
    if (zstd && !("zstdCompressSync" in require("node:zlib"))) {
      throw new Problem(
        `cannot put the values into ${zstd}: Node ${process.versions.node} has no zstd`,
        "use Node 22.15 or later",
      );
    }
  }

  /** @param {string} name */
  onDisk(name) {
    return readFromDisk(path.join(this.dir, name));
  }

  /**
   * A file's content with the values. It is computed on first use, so that a start takes no longer
   * with more pages.
   * @param {string} name Inside the build.
   * @returns {Buffer | undefined} Nothing if the file on the disk is right.
   */
  contentOf(name) {
    if (!this.#contents.has(name)) {
      const built = this.#names.has(name) ? this.onDisk(name) : undefined;
      const bytes = built && this.#withValues(name, built);
      this.#contents.set(name, bytes && !bytes.equals(built) ? bytes : undefined);
    }
    return this.#contents.get(name);
  }

  /** @type {(name: string, built: Buffer) => Buffer | undefined} */
  #withValues(name, built) {
    const { state, tag, replaces, rendered = {}, quality } = this.values;
    const plainName = name.replace(COMPRESSED, "");
    if (plainName !== name && this.#names.has(plainName)) {
      const plain = this.contentOf(plainName);
      return plain && compress(name, plain, quality);
    }
    if (path.posix.basename(name) === "ngsw.json") return this.#withHashes(name, built);
    const bytes = Object.hasOwn(rendered, name) ? Buffer.from(rendered[name], "base64") : built;
    if (!/\.(html?|m?js)$/.test(name)) return bytes;

    const text = bytes.toString("latin1");
    if (/\.html?$/.test(name)) return Buffer.from(this.#inject(text) ?? text, "latin1");
    const revised = hasPrecacheList(text) ? text.replace(REVISION, `$1-${tag}`) : text;
    const filled = revised.replaceAll(replaces, () => stateInScript(this.global, state));
    return Buffer.from(filled, "latin1");
  }

  /**
   * Angular's service worker takes a file only if it has the hash that ngsw.json gives.
   * @type {(name: string, built: Buffer) => Buffer}
   */
  #withHashes(name, built) {
    const list = JSON.parse(String(built));
    const base = list.index.slice(0, list.index.lastIndexOf("/") + 1);
    for (const url of Object.keys(list.hashTable)) {
      const bytes = this.contentOf(path.posix.join(name, "..", url.slice(base.length)));
      if (bytes) list.hashTable[url] = createHash("sha1").update(bytes).digest("hex");
    }
    return Buffer.from(JSON.stringify(list, null, 2));
  }
}

module.exports = { ServedFiles, hasPrecacheList, stateInScript };
