// Workbox fetches a page that it has precached again only if the page's revision changes, and a
// server's pages change with its values. For a site, the binary does the same.
"use strict";

const { digest, sha256 } = require("../core/values.cjs");

const REVISION = /\brevision"?:\s*"[\da-f]{32}(?=")/g;

/** @param {string} script */
const hasPrecacheList = (script) => /workbox/i.test(script) && script.search(REVISION) >= 0;

/**
 * Replicas must agree on the result, so it goes by the values and not by the rendered pages.
 * @param {string} script A service worker, or any other.
 * @param {string} state
 * @param {string[]} names The variables that prerendered pages read.
 */
function withRevisions(script, state, names) {
  if (!hasPrecacheList(script)) return script;
  const tag = sha256(state + names.map((name) => digest(process.env[name]))).slice(0, 12);
  return script.replace(REVISION, `$&-${tag}`);
}

module.exports = { hasPrecacheList, withRevisions };
