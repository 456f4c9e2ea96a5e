// How a build that we cannot capture ends.
"use strict";

/**
 * An error that Next.js prints without a stack.
 * @param {string} cause
 * @param {string} hint
 */
function refusal(cause, hint) {
  const text = `unbake: ${cause}\n  hint: ${hint}`;
  return Object.assign(new Error(text), { [require("node:util").inspect.custom]: () => text });
}

module.exports = { refusal };
