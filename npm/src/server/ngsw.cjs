// Angular's service worker takes a file only if it has the hash that ngsw.json gives, and a server's
// pages leave with a data block. For a site, the binary does the same.
"use strict";

const { createHash } = require("node:crypto");
const path = require("node:path");
const { ENV_FILE } = require("../core/code.cjs");
const { readJson } = require("../core/files.cjs");

/**
 * @param {string} dir The build's folder.
 * @param {string} name Of an ngsw.json in it.
 * @param {(name: string) => string | undefined} sent What is sent for a file, as Latin-1.
 */
function ngswAsSent(dir, name, sent) {
  const manifest = readJson(path.join(dir, name));
  const base = manifest.index.replace(/[^/]*$/, "");
  for (const url of Object.keys(manifest.hashTable)) {
    if (!/\.html?$/.test(url) && !url.endsWith(`/${ENV_FILE}`)) continue;
    const text = sent(path.posix.join(name, "..", decodeURI(url.slice(base.length))));
    if (text) manifest.hashTable[url] = createHash("sha1").update(text, "latin1").digest("hex");
  }
  return Buffer.from(JSON.stringify(manifest, null, 2));
}

module.exports = { ngswAsSent };
