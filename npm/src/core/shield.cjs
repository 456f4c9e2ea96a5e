// Protects inline scripts and styles that contain a mark from an HTML minifier, which would fold
// `"mark" === "on"` to `false`. html-minifier and its forks leave alone whatever is between two
// `SHIELD` comments.
"use strict";

const SHIELD = "<!-- htmlmin:ignore -->";
/**
 * A script or style element, or a comment. One that is never closed runs to the end of the page, as
 * in a browser, which also keeps the search linear.
 */
const CODE = new RegExp(
  String.raw`(${SHIELD})?(<(script|style)\b[^>]*(?:>|$)([^]*?)(?:<\/\3>|$))(${SHIELD})?|<!--[^]*?(?:-->|$)`,
  "gi",
);

/** @type {(html: string, shield: string) => string} */
const withShield = (html, shield) =>
  html.replace(CODE, (whole, _before, element, _tag, code) =>
    code?.includes("__unbake_") ? shield + element + shield : whole,
  );

/** @param {string} html */
const shieldFromMinifier = (html) => withShield(html, SHIELD);

/**
 * Removes the `SHIELD` comments, for a page that was not minified after all.
 * @param {string} html
 */
const withoutShields = (html) => withShield(html, "").replaceAll(SHIELD + SHIELD, "");

module.exports = { shieldFromMinifier, withoutShields };
