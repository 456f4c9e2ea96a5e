// Where the data block goes in a page that arrives in pieces.
"use strict";

const START = /^(?:\xef\xbb\xbf)?(?:\s|<!--[^]*?-->)*<(?:!doctype\s|html[\s>])/i;
/** Text, a comment, an element whose content is no markup or never runs, or a tag and the text after it. */
const TOKEN =
  /[^<]+|<!--[^]*?-->|<(title|style|noscript|template)[\s>][^]*?<\/\1\s*>|<(?!!--|(?:title|style|noscript|template)[\s>])[^"'>]*(?:(?:"[^"]*"|'[^']*')[^"'>]*)*>[^<]*/iy;
const PLACE = /<(?:script[\s>]|\/head\s*>|body[\s>])/iy;

/**
 * The offset of a page's first script, or else of the end of its head: early enough for any script,
 * and after `<meta charset>`, which browsers look for only in the first kilobyte.
 * @param {string} text The page so far.
 * @returns {number | null | undefined} `null` if it is no page, `undefined` if more must come.
 */
function placeIn(text) {
  const start = START.exec(text);
  if (!start) return /^(?:\xef\xbb\xbf)?\s*(?:<!--|<?[^]{0,9}$)/.test(text) ? undefined : null;
  for (let at = start[0].lastIndexOf("<"); ; at = TOKEN.lastIndex) {
    PLACE.lastIndex = TOKEN.lastIndex = at;
    if (PLACE.test(text)) return at;
    if (!TOKEN.test(text)) return undefined;
  }
}

/**
 * Takes a page so far, as Latin-1, and gives it with `block`. Else it answers as `placeIn` does.
 * @typedef {(page: string) => string | null | undefined} Inject
 */

/**
 * @param {string} id
 * @param {string} state JSON in ASCII and without `<`, or its mark.
 * @param {{ place?: typeof placeIn, after?: (page: string) => string }} [own] A framework's own place
 *   for the block, and what is to follow it.
 * @returns {Inject}
 */
function injector(id, state, { place = placeIn, after = () => "" } = {}) {
  const block = `<script type="application/json" id="${id}">${state}</script>`;
  /** @param {string} page */
  const inject = (page) => {
    const at = place(page);
    return typeof at === "number" ? page.slice(0, at) + block + after(page) + page.slice(at) : at;
  };
  return Object.assign(inject, /** @type {const} */ ({ insertsAscii: true }));
}

module.exports = { injector, placeIn };
