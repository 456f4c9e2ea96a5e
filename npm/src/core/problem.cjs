// An error that stops a start or a build, with a message and a hint that are written for the user.
"use strict";

const fs = require("node:fs");

class Problem extends Error {
  /**
   * @param {string} message
   * @param {string} hint
   */
  constructor(message, hint) {
    super(message);
    this.hint = hint;
  }
}

/**
 * The first few of `items`, for a message: `a, b, c and 4 more`.
 * @param {Iterable<string>} items
 */
function some([...items], most = 5) {
  const more = items.length > most ? ` and ${items.length - most} more` : "";
  return items.slice(0, most).join(", ") + more;
}

/**
 * Runs `work`. If it throws a `Problem`, prints that as the binary would, and ends the process.
 * @type {<T>(work: () => T) => T}
 */
function orExit(work) {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const message = error.message.replaceAll("\n", "\n       ");
    fs.writeSync(2, `error: ${message}\n  = hint: ${error.hint}\n`);
    return process.exit(1);
  }
}

module.exports = { Problem, orExit, some };
