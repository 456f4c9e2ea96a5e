// Angular's service worker takes a file only if it has the hash that ngsw.json gives, and a server's
// pages leave with a data block. For a site, the binary does the same.
"use strict";

const { createHash } = require("node:crypto");
const fs = require("node:fs");
const path = require("node:path");
const { ENV_FILE } = require("../core/code.cjs");
const { readJson } = require("../core/files.cjs");

/** @import { Inject } from "./page.cjs" */

/**
 * @param {string} dir The build's folder.
 * @param {string} name Of an ngsw.json in it.
 * @param {object} start
 * @param {string} start.script The text of unbake-env.js.
 * @param {Inject} start.inject
 * @param {Record<string, string>} [start.rendered] The files that it has made again, as Base64.
 */
function ngswAsSent(dir, name, { script, inject, rendered = {} }) {
  const manifest = readJson(path.join(dir, name));
  const base = manifest.index.replace(/[^/]*$/, "");
  /** @type {(url: string, text: string) => void} */
  const hash = (url, text) => {
    manifest.hashTable[url] = createHash("sha1").update(text, "latin1").digest("hex");
  };
  for (const url of Object.keys(manifest.hashTable)) {
    if (url.endsWith(`/${ENV_FILE}`)) hash(url, script);
    const file = path.posix.join(name, "..", url.slice(base.length));
    if (!/\.html?$/.test(file) || !fs.existsSync(path.join(dir, file))) continue;
    const bytes =
      file in rendered
        ? Buffer.from(rendered[file], "base64")
        : fs.readFileSync(path.join(dir, file));
    const page = bytes.toString("latin1");
    hash(url, inject(page) ?? page);
  }
  return Buffer.from(JSON.stringify(manifest, null, 2));
}

module.exports = { ngswAsSent };
