// Nitro, the server of Nuxt and of some TanStack Start apps, compiles each public file's length, ETag
// and time into its bundle.
"use strict";

const { hookNames } = require("../server/hooks.cjs");

/** @import { FileHook } from "../server/types.js" */

/**
 * Runs in the server, and is pasted as text, so it refers to nothing outside itself.
 * @param {Record<string, any>} table
 * @param {string} folder What each entry's `path` is relative to, inside the build.
 * @param {FileHook | undefined} fileOf
 */
function followFiles(table, folder, fileOf) {
  // Nitro answers 304 from this time alone, whatever the ETag says, so it must be new at each
  // start.
  const mtime = new Date().toJSON();
  for (const entry of Object.values(table)) {
    const file = fileOf?.(`${folder}/${entry.path}`);
    if (!file) continue;
    const isInline = Boolean(entry.data);
    Object.defineProperties(entry, {
      mtime: { value: mtime },
      size: { get: () => file.size },
      etag: { get: () => `"${file.hash}"` },
      data: { get: () => (isInline ? file.bytes.toString("base64") : undefined) },
      updatePolicy: { value: file.updatePolicy },
    });
  }
}

/**
 * Code that makes the table's entries describe the files as this start's values change them.
 * @param {string} global
 * @param {string} table An expression for the table.
 * @param {string} folder The server's folder, inside the build.
 */
const fileTableCode = (global, table, folder) =>
  `(${followFiles})(${table}, ${JSON.stringify(folder)}, globalThis.${hookNames(global).files})`;

module.exports = { fileTableCode };
