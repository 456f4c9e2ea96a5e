// An app may send a function's text to the browser, as an inline script. A plain build has the values
// in that text. Ours has reads of the server's environment, which mean nothing there.
"use strict";

const { escaped } = require("../../../core/text.cjs");

/** What stands for `process.env[name]` in the server's code. Prose and strings have no such text. */
const serverRead = (/** @type {string} */ name) => `globalThis.process.env.${name}`;

const SERVER_READS = /(?<=\bglobalThis\.process\.env\.)\w+/g;

/**
 * Makes the text of a function hold the values of `names`, as it would after a rebuild.
 * @param {string[]} names
 */
function inlineInFunctionText(names) {
  if (names.length === 0) return;
  /** @type {(read: string, name: string) => string} */
  function literal(read, name) {
    if (!names.includes(name)) return read;
    // The text may be put in a script element, or in an attribute.
    const text = JSON.stringify(process.env[name])?.replace(/[<>&'\u2028\u2029]|\\./g, (it) =>
      it === '\\"' ? "\\u0022" : it.length > 1 ? it : escaped(it),
    );
    return `(${text ?? "void 0"})`;
  }
  Function.prototype.toString = new Proxy(Function.prototype.toString, {
    apply: (toString, code) =>
      toString.call(code).replace(/\bglobalThis\.process\.env\.(\w+)/g, literal),
  });
}

module.exports = { SERVER_READS, inlineInFunctionText, serverRead };
