// An HTML minifier would fold `"mark" === "on"` in an inline script to `false`. These comments tell
// html-minifier and its forks to leave an element alone.
"use strict";

const SHIELD = "<!-- htmlmin:ignore -->";
/** What is never closed runs to the end, as in a browser, and so is searched only once. */
const CODE = new RegExp(
  String.raw`(${SHIELD})?(<(script|style)\b[^>]*(?:>|$)([^]*?)(?:<\/\3>|$))(${SHIELD})?|<!--[^]*?(?:-->|$)`,
  "gi",
);

/** @type {(html: string, shield: string) => string} */
const around = (html, shield) =>
  html.replace(CODE, (whole, _before, element, _tag, code) =>
    code?.includes("__unbake_") ? shield + element + shield : whole,
  );

/** @param {string} html */
const shieldFromMinifier = (html) => around(html, SHIELD);

/**
 * For a page that no minifier has taken the comments out of.
 * @param {string} html
 */
const withoutShields = (html) => around(html, "").replaceAll(SHIELD + SHIELD, "");

module.exports = { shieldFromMinifier, withoutShields };
