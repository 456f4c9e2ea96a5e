// Edits code at offsets. The adapters run inside other people's projects with no packages of their
// own, so this stands in for magic-string.
"use strict";

/** @typedef {{ start: number, end: number, text: string }} Edit */

const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** @param {number} number */
function vlq(number) {
  let rest = number < 0 ? (-number << 1) | 1 : number << 1;
  let digits = "";
  for (; rest > 31; rest >>>= 5) digits += BASE64[(rest & 31) | 32];
  return digits + BASE64[rest];
}

/**
 * Mappings with a segment for each word and sign, so that those of earlier steps stay exact.
 * @param {{ text: string, original: string }[]} pieces
 */
function mappings(pieces) {
  let out = "";
  let [column, line, originalColumn] = [0, 0, 0];
  let last = { column: 0, line: 0, originalColumn: 0 };
  let separator = "";
  const segment = () => {
    const deltas = [
      column - last.column,
      0,
      line - last.line,
      originalColumn - last.originalColumn,
    ];
    out += separator + deltas.map(vlq).join("");
    last = { column, line, originalColumn };
    separator = ",";
  };
  for (const { text, original } of pieces) {
    const kept = text === original;
    if (!kept && original) segment();
    for (const [token] of text.matchAll(/\n|[^\S\n]+|\w+|[^]/g)) {
      if (kept && token.trim()) segment();
      column += token.length;
      if (kept) originalColumn += token.length;
      if (token !== "\n") continue;
      out += ";";
      separator = "";
      column = last.column = 0;
      if (kept) [line, originalColumn] = [line + 1, 0];
    }
    if (kept) continue;
    const lines = original.split("\n");
    line += lines.length - 1;
    originalColumn = (lines.length > 1 ? 0 : originalColumn) + lines[lines.length - 1].length;
  }
  return out;
}

/**
 * @param {string} code
 * @param {Edit[]} edits They must not overlap.
 * @param {boolean} withMap
 */
function splice(code, edits, withMap) {
  const pieces = [];
  let at = 0;
  for (const { start, end, text } of [...edits].sort((a, b) => a.start - b.start)) {
    const kept = code.slice(at, start);
    pieces.push({ text: kept, original: kept }, { text, original: code.slice(start, end) });
    at = end;
  }
  pieces.push({ text: code.slice(at), original: code.slice(at) });
  return {
    code: pieces.map((piece) => piece.text).join(""),
    map: withMap ? { version: 3, names: [], sources: [""], mappings: mappings(pieces) } : null,
  };
}

module.exports = { splice };
