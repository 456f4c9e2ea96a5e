// Applies edits to code, and makes the source map for them.
"use strict";

const { default: MagicString } = /** @type {any} */ (require("../vendor/magic-string.cjs"));

/** @typedef {{ start: number, end: number, text: string }} Edit */
/** @typedef {{ version: number, names: string[], sources: string[], mappings: string }} SourceMap */

/**
 * @param {string} code
 * @param {Edit[]} edits They must not overlap.
 * @param {boolean} withMap
 * @returns {{ code: string, map: SourceMap | null }}
 */
function splice(code, edits, withMap) {
  const edited = new MagicString(code);
  for (const { start, end, text } of edits) {
    if (start === end) edited.appendLeft(start, text);
    else edited.update(start, end, text);
  }
  // One segment for each word and punctuation mark, so that the source maps of earlier steps stay
  // exact.
  const mappings = withMap && edited.generateMap({ hires: "boundary" }).mappings;
  return {
    code: edited.toString(),
    map: withMap ? { version: 3, names: [], sources: [""], mappings } : null,
  };
}

module.exports = { splice };
