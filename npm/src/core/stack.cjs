// Reads the call stack.
"use strict";

/**
 * The functions that are running, innermost first.
 * @param {number} most
 * @returns {NodeJS.CallSite[]}
 */
function callSites(most) {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.stackTraceLimit = most + 1;
  Error.prepareStackTrace = (_, sites) => sites;
  const sites = /** @type {NodeJS.CallSite[]} */ (/** @type {unknown} */ (new Error().stack));
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites.slice(1);
}

module.exports = { callSites };
