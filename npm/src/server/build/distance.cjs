// Compares two renders of a page.
"use strict";

const TIMES = /\d{1,2}:\d\d(:\d\d)?(\.\d+)?|\b1\d{9,12}\b/g;

/**
 * The number of words by which two texts differ. Times are ignored, and so is the order of the
 * words, because React streams a page's parts in the order in which they finish.
 * @type {(a: string, b: string) => number}
 */
function distance(a, b) {
  const counts = new Map();
  [a, b].forEach((text, side) => {
    for (const word of text.replace(TIMES, "").match(/[\p{L}\p{N}]+/gu) ?? []) {
      counts.set(word, (counts.get(word) ?? 0) + (side ? 1 : -1));
    }
  });
  return [...counts.values()].reduce((sum, count) => sum + Math.abs(count), 0);
}

module.exports = { distance };
