// Reads a file as a static file server that is an ES module would. `checkOverlay` uses this to test
// whether Bun or Deno lets such a module see the overlay.

import { readFileSync, statSync } from "node:fs";

/** @param {string} file */
export function sizesOf(file) {
  const { Bun } = /** @type {any} */ (globalThis);
  return [readFileSync(file).length, statSync(file).size, ...(Bun ? [Bun.file(file).size] : [])];
}
