// Decides what becomes of a response: a page gets the data block, and a file that a start has made
// again takes the place of the build's. Nothing is swapped unless the server was sending that very
// file, so a log-in page at the same address stays what it is.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { sha256 } = require("../core/values.cjs");

/** @import { IncomingMessage } from "node:http" */
/** @import { Inject } from "./page.cjs" */
/** @import { Choose, Edit } from "./responses.cjs" */
/** @typedef {{ name: string, text: string, built?: string, isReported?: boolean }} Swap */

/** The most characters of compressed pages that are kept. */
const KEPT = 32 << 20;
const SIBLINGS = ["", ".gz", ".br"];

/** @type {(encoding: string) => { decode(it: Buffer): Buffer, encode(it: Buffer): Buffer } | undefined} */
function codecOf(encoding) {
  const zlib = require("node:zlib");
  if (encoding === "gzip") return { decode: zlib.gunzipSync, encode: zlib.gzipSync };
  if (encoding !== "br") return undefined;
  // The best quality would hold the server up for a second.
  const params = { [zlib.constants.BROTLI_PARAM_QUALITY]: 5 };
  return {
    decode: zlib.brotliDecompressSync,
    encode: (it) => zlib.brotliCompressSync(it, { params }),
  };
}

/** The same for all the addresses at which servers send one file. */
const keyOf = (/** @type {string} */ address) =>
  (/\/[/.]/.test(address) ? path.posix.normalize(address) : address).replace(
    /(\/index)?(\.html?)?\/?$/,
    "",
  );

/** @param {string} url */
function pathOf(url) {
  const [address] = url.replace(/^https?:\/\/[^/]*/, "").split("?");
  try {
    return decodeURIComponent(address);
  } catch {
    return address;
  }
}

class Swaps {
  /** @type {Map<string, Swap[]>} */
  byKey = new Map();
  /** @type {Map<number, Swap[]>} The fallbacks, by the lengths at which they may be sent. */
  byLength = new Map();
  /** @type {Map<string, string | null>} */
  kept = new Map();
  size = 0;
  /** @type {Set<string> | undefined} */
  #prerenderedKeys;

  /**
   * @param {string} dir The build's folder.
   * @param {string} base
   * @param {Inject} inject
   * @param {string[]} prerendered The names of those files.
   */
  constructor(dir, base, inject, prerendered) {
    this.dir = dir;
    this.base = base;
    this.inject = inject;
    this.prerendered = prerendered;
  }

  /** @param {string} name Inside the build. Its first folder is no part of its address. */
  #keysOf(name) {
    const inner = name.slice(name.indexOf("/") + 1);
    // Some frameworks have the base path in their folders, and some do not.
    return [...new Set(["/", this.base].map((it) => keyOf(it + inner)))];
  }

  /** @param {string} url */
  #isPrerendered(url) {
    this.#prerenderedKeys ??= new Set(this.prerendered.flatMap((name) => this.#keysOf(name)));
    return this.#prerenderedKeys.has(keyOf(pathOf(url)));
  }

  /**
   * @param {string} name
   * @param {Buffer} bytes
   * @param {boolean} [isFallback]
   */
  add(name, bytes, isFallback) {
    const swap = { name, text: bytes.toString("latin1") };
    for (const key of this.#keysOf(name)) {
      this.byKey.set(key, [...(this.byKey.get(key) ?? []), swap]);
    }
    for (const end of isFallback || /(^|\/)(404|500)\.html$/.test(name) ? SIBLINGS : []) {
      const size = fs.statSync(path.join(this.dir, name + end), { throwIfNoEntry: false })?.size;
      if (size) this.byLength.set(size, [...(this.byLength.get(size) ?? []), swap]);
    }
  }

  /**
   * @param {IncomingMessage} request
   * @param {string} tag Is in the ETag of whatever we have changed.
   * @returns {Choose}
   */
  chooser({ url = "", method, headers }, tag) {
    const isRead = this.byKey.size > 0 && (method === "GET" || method === "HEAD");
    const own = isRead ? this.byKey.get(keyOf(pathOf(url))) : undefined;
    if (own) {
      // The server would answer these for the build's file.
      delete headers.range;
      delete headers["if-modified-since"];
      if (!headers["if-none-match"]?.includes(tag)) delete headers["if-none-match"];
    }
    return (status, header) => {
      if (status === 204 || status === 206 || (status >= 300 && status < 400)) return undefined;
      const isHtml = String(header("content-type")).startsWith("text/html");
      if (!isHtml && !own) return undefined;
      const length = Number(header("content-length"));
      // Astro streams an error page from its file, and so gives no length.
      const errorPages = length || status < 400 ? [] : this.byKey.get(`/${status}`);
      const swaps = [...(own ?? []), ...(this.byLength.get(length) ?? []), ...(errorPages ?? [])];
      const encoding = String(header("content-encoding") ?? "identity");
      const expected = status === 200 ? own?.[0] : undefined;
      if (encoding === "identity") {
        if (swaps.length === 0) return this.inject;
        return (body, isWhole) =>
          isWhole ? this.changed(body, swaps, isHtml, expected) : undefined;
      }
      // A page that is compressed while it is rendered must not wait. It loads unbake-env.js.
      if (!length && !own && !this.#isPrerendered(url)) return undefined;
      return this.encoded(encoding, swaps, (body) => this.changed(body, swaps, isHtml, expected));
    };
  }

  /**
   * @param {string} body
   * @param {Swap[]} swaps
   * @param {boolean} isHtml
   * @param {Swap} [expected]
   */
  changed(body, swaps, isHtml, expected) {
    const swap = swaps.find(
      (it) => (it.built ??= fs.readFileSync(path.join(this.dir, it.name), "latin1")) === body,
    );
    if (!swap && expected && !expected.isReported && body) {
      expected.isReported = true;
      console.warn(
        `unbake: the server sent something other than ${expected.name} at its address. ` +
          "If it is a changed copy of that file, it has the build's values.",
      );
    }
    const text = swap?.text;
    return (isHtml && this.inject(text ?? body)) || (text ?? null);
  }

  /**
   * @param {string} encoding
   * @param {Swap[]} swaps
   * @param {(body: string) => string | null} change
   * @returns {Edit | undefined}
   */
  encoded(encoding, swaps, change) {
    const codec = codecOf(encoding);
    if (!codec) return undefined;
    return (body, isWhole) => {
      if (!isWhole) return undefined;
      const bytes = Buffer.from(body, "latin1");
      const key = sha256(bytes) + swaps.map((it) => it.name);
      if (this.kept.has(key)) return this.kept.get(key);
      /** @type {string} */
      let plain;
      try {
        plain = codec.decode(bytes).toString("latin1");
      } catch {
        return null;
      }
      const text = change(plain);
      const result =
        text === null ? null : codec.encode(Buffer.from(text, "latin1")).toString("latin1");
      this.size += key.length + (result?.length ?? 0);
      if (this.size > KEPT) [this.kept, this.size] = [new Map(), 0];
      this.kept.set(key, result);
      return result;
    };
  }
}

module.exports = { Swaps };
