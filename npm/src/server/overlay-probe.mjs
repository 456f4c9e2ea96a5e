// Reads a file in the ways that a file server written as an ES module would. See overlay.cjs.

import { readFileSync, statSync } from "node:fs";

/** @param {string} file */
export function sizesOf(file) {
  const { Bun } = /** @type {any} */ (globalThis);
  return [readFileSync(file).length, statSync(file).size, ...(Bun ? [Bun.file(file).size] : [])];
}
