// An app may send a function's source to the browser as an inline script, as in `(${init})()`. In a
// plain build, that source has the values compiled in. In ours it reads the server's `process.env`,
// which a browser lacks. So we make `Function.prototype.toString` put the values in.
"use strict";

const { escaped } = require("../../../core/text.cjs");

/**
 * The code that replaces `process.env[name]` on the server. The `globalThis.` prefix tells our
 * reads from the same words in prose or strings.
 */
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
