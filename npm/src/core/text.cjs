// Escapes text for use inside code.
"use strict";

/** @param {string} text */
const escapeRegExp = (text) => text.replace(/[^\w]/g, "\\$&");

/** @param {string} character */
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/**
 * JSON that is safe inside a script element, whatever the page's encoding.
 * @param {unknown} value
 */
const scriptJson = (value) => JSON.stringify(value).replace(/[<\u007f-\uffff]/g, escaped);

module.exports = { escapeRegExp, escaped, scriptJson };
