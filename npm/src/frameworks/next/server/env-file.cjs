// Has Next.js serve unbake-env.js as one of its files. Workers load it, since they have no page.
"use strict";

const path = require("node:path");
const { ENV_FILE } = require("../../../core/code.cjs");
const { storeOf } = require("./names.cjs");

/**
 * Its URL, below the base path. It is not in `_next/static`, which is cached forever and may be
 * served by a CDN.
 */
const ENV_PATH = `/_next/${ENV_FILE}`;

/** @param {string} dir The build's folder. */
const envFileOf = (dir) => path.join(storeOf(dir), ENV_FILE);

/**
 * @param {any} files What Next.js's `setupFsCheck` gives: its table of files and routes.
 * @param {string} dir The build's folder.
 * @param {string} basePath
 */
function listEnvFile(files, dir, basePath) {
  const { getItem, middlewareMatcher } = files;
  const place = { fsPath: envFileOf(dir), itemsRoot: storeOf(dir), itemPath: `/${ENV_FILE}` };
  /** With `i18n`, Next.js has put the locale after the base path. */
  const isEnvFile = (/** @type {string} */ asked) =>
    asked.endsWith(ENV_PATH) &&
    asked.startsWith(basePath) &&
    files.handleLocale(asked.slice(basePath.length)).pathname === ENV_PATH;
  files.getItem = (/** @type {string} */ asked, /** @type {unknown[]} */ ...rest) =>
    isEnvFile(asked) ? { type: "publicFolder", ...place } : getItem.call(files, asked, ...rest);
  // Without middleware, Next.js has a matcher that takes no parameters.
  if (!middlewareMatcher?.length) return;
  // A rebuild has these values in its chunks. So match this file as if it were a chunk: middleware
  // that protects the chunks then protects it too.
  files.middlewareMatcher = (/** @type {string} */ asked, /** @type {unknown[]} */ ...rest) =>
    middlewareMatcher(
      isEnvFile(asked) ? asked.replace(ENV_PATH, `/_next/static/chunks/${ENV_FILE}`) : asked,
      ...rest,
    );
}

module.exports = { ENV_PATH, envFileOf, listEnvFile };
