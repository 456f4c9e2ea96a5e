// Where the values enter SvelteKit's server: the template of its pages, and adapter-node's table of files.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readText } = require("../../core/files.cjs");
const { hookNames } = require("../../server/hooks.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @import { FileHook, PageHooks } from "../../server/types.js" */

const TEMPLATE = "options.templates.app(";
/**
 * Where SvelteKit 2 writes the dynamic public variables into an inline script. We escape `<` there,
 * so that no value can end the script.
 */
const DYNAMIC_VALUES = /\b(s|uneval)\(public_env\)/;

/**
 * Adds the data block to a page that has scripts. SvelteKit computes the page's ETag and length
 * afterwards. This function's source is pasted into the server, so it must not refer to anything
 * outside itself.
 * @param {(parts: object) => string} template
 * @param {PageHooks | undefined} pages
 */
const withBlock = (template, pages) => (/** @type {{ head: string, body: string }} */ parts) =>
  pages && (parts.body.lastIndexOf("<script") >= 0 || parts.head.includes("<script"))
    ? template({ ...parts, head: pages.block + parts.head })
    : template(parts);

/**
 * @param {App} app
 * @param {{ text: string, id: string }} module
 * @returns {string | undefined} Nothing unless it is one of the modules that need a change.
 */
function withServerHooks(app, { text, id }) {
  // adapter-node copies each entry of its table as it starts, which would run our getters and so
  // compress every page. Make the copy inherit instead, so that a length is computed only when its
  // file is sent.
  if (id.endsWith("/adapter-node/src/static.js"))
    return text.replace("{ ...entry,", "{ __proto__: entry,");
  if (!id.includes("/kit/src/") || !text.includes(TEMPLATE)) return undefined;
  if (parseInt(app.version) < 3 && !DYNAMIC_VALUES.test(text)) {
    throw app.lacks("the code that writes `$env/dynamic/public` into a page");
  }
  const pages = `globalThis.${hookNames(app.findings.code.global).pages}`;
  const changed = text
    .replace(TEMPLATE, `unbakeWithBlock(options.templates.app, ${pages})(`)
    .replace("s(public_env)", String.raw`$&.replaceAll("<", "\\u003C")`);
  return `${changed}\nconst unbakeWithBlock = ${withBlock};`;
}

/**
 * Runs in the server, and is pasted as text.
 * @param {any} adapter The exports of adapter-node.js.
 * @param {FileHook | undefined} fileOf
 */
function followFiles({ base, assets, prerendered_assets }, fileOf) {
  for (const [folder, table] of Object.entries({
    client: assets,
    prerendered: prerendered_assets,
  })) {
    for (const [, entry] of table.entries) {
      const name = `${folder}${base}/${entry.file}`;
      const file = fileOf?.(name);
      if (!file) continue;
      /** @type {(key: string, get: () => unknown) => void} */
      const follow = (key, get) => Object.defineProperty(entry, key, { get });
      follow("size", () => file.size);
      follow("etag", () => file.hash);
      for (const end of ["gz", "br"]) {
        const copy = entry[end] && fileOf?.(`${name}.${end}`);
        if (copy) follow(end, () => copy.size);
      }
    }
  }
}

/**
 * @param {App} app
 * @param {string} dir The build's folder.
 * @returns {boolean} Whether the server has a table. With SvelteKit 2, it looks at the disk instead.
 */
function followFileTable(app, dir) {
  if (parseInt(app.version) < 3) return false;
  const file = path.join(dir, "adapter-node.js");
  const text = readText(file);
  const exports = ["base", "assets", "prerendered_assets"].map((it) => `export const ${it} =`);
  if ([...exports, '\\"size\\":', '\\"etag\\":'].every((it) => text.includes(it))) {
    const hook = `globalThis.${hookNames(app.findings.code.global).files}`;
    fs.appendFileSync(file, `\n(${followFiles})({ base, assets, prerendered_assets }, ${hook});\n`);
  }
  return true;
}

module.exports = { followFileTable, withServerHooks };
