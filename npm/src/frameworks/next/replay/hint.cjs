// Tells a fault of the values from a fault of the deployment, when the app's code has failed.
"use strict";

const OF_THE_DEPLOYMENT =
  /Cannot find (module|package)|Failed to load (external module|chunk)|MODULE_NOT_FOUND|ERR_DLOPEN|\.node\b|\bE(NOENT|ACCES|ROFS)\b/;

/**
 * @param {string} cause
 * @param {boolean} [failedInBuild] Whether the same code failed with the build's own values.
 */
function hintFor(cause, failedInBuild) {
  if (OF_THE_DEPLOYMENT.test(cause)) {
    return "deploy what is missing with the server (see `outputFileTracingIncludes`), or build with these values";
  }
  return failedInBuild
    ? "it failed with the build's values too, as `unbake build` warned: build with these values"
    : "a rebuild with these values would fail too: correct them";
}

module.exports = { hintFor };
