// Angular's server does not read pages from disk. Its manifest holds a copy of each prerendered page,
// with a length and a hash, and of the template for the pages that it renders. This makes those copies
// follow the values at start.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { filesIn, readText, slashed } = require("../../core/files.cjs");
const { hookNames } = require("../../server/hooks.cjs");

/** @import { FileHook, PageHooks, Server } from "../../server/types.js" */

const MANIFEST = "angular-app-manifest.mjs";

/**
 * Runs in the server, and is pasted as text, so it refers to nothing outside itself.
 * @param {Record<string, { size: number, hash: string, text(): Promise<string> }>} assets
 * @param {string} folder Where the same pages are files, inside the build.
 * @param {PageHooks | undefined} pages
 * @param {FileHook | undefined} fileOf
 */
function followPages(assets, folder, pages, fileOf) {
  if (!pages) return;
  for (const [name, asset] of Object.entries(assets)) {
    const { text } = asset;
    const file = fileOf?.(`${folder}/${name}`);
    /** @type {Promise<string> | undefined} */
    let page;
    if (/^index\.(server|csr)\.html$/.test(name)) {
      asset.text = () => (page ??= text().then(pages.text));
    } else if (file) {
      asset.text = () => (page ??= Promise.resolve(String(file.bytes)));
      Object.defineProperties(asset, {
        size: { get: () => file.size },
        hash: { get: () => file.hash },
      });
    }
  }
}

/**
 * Appends a call of `followPages` to each language's manifest.
 * @param {string} global
 * @param {string} dir The build's folder.
 * @param {Server} server
 */
function followServerAssets(global, dir, server) {
  const home = path.join(dir, server.entries[0], "..");
  const hooks = Object.values(hookNames(global)).map((name) => `globalThis.${name}`);
  for (const file of filesIn(home, /^angular-app-manifest\.mjs$/)) {
    if (!/index\.server\.html["']: \{size: \d+, hash: /.test(readText(file))) continue;
    const language = slashed(path.relative(home, path.dirname(file)));
    const folder = JSON.stringify(path.posix.join(server.public, language));
    const self = `import unbakeManifest from "./${MANIFEST}";`;
    fs.appendFileSync(
      file,
      `${self}\n(${followPages})(unbakeManifest.assets, ${folder}, ${hooks});\n`,
    );
  }
}

module.exports = { MANIFEST, followServerAssets };
