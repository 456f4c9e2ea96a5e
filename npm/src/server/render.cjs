// A script that renders the stale pages with this process's values, and prints their files as JSON.
// A Node server runs it as it starts. For a static site, the binary runs it.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { buildFolder, ownFolder } = require("../core/carry.cjs");
const { STATE_MARK } = require("../core/code.cjs");
const { readJson } = require("../core/files.cjs");
const { replyToParent, privacyOf } = require("./child.cjs");
const { injector } = require("./page.cjs");
const { renderEach } = require("./pages/render-each.cjs");
const { LIST } = require("./pages/renderer.cjs");
const { replayer } = require("./pages/replay.cjs");
const { stalePages } = require("./pages/stale.cjs");

/** @import { PagesRecord, Rendered } from "./types.js" */

const dir = buildFolder();
const store = path.join(ownFolder(), "pages");
const manifest = readJson(path.join(ownFolder(), "manifest.json"));
/** @type {PagesRecord} */
const record = readJson(path.join(store, "record.json"));

/** @returns {Promise<Rendered>} */
async function main() {
  const stale = stalePages(manifest, process.env);
  const render = replayer({ dir, store }, record);
  const inject = injector(record.global, STATE_MARK);
  /** @type {Rendered} */
  const rendered = { files: {}, pages: 0, causes: [] };
  rendered.causes = await renderEach(record.pages, stale, async (page) => {
    for (const [name, bytes] of Object.entries(await render(page))) {
      if (name.split(/[\\/]/).includes("..")) throw new Error(`it writes ${name}`);
      // A server sends only the files that it was built with.
      if (!record.isSite && !fs.existsSync(path.join(dir, name))) {
        throw new Error(`it needs the new file ${name}`);
      }
      const marked = record.isSite && /\.html?$/.test(name) && inject(bytes.toString("latin1"));
      rendered.files[name] = (marked ? Buffer.from(marked, "latin1") : bytes).toString("base64");
    }
    if (page.path !== LIST) rendered.pages++;
  });
  return rendered;
}

replyToParent(main, privacyOf(manifest, Object.keys(record.seen)));
