// Keeps a plugin's `transform` hook away from the modules that it would leave alone. Without a filter,
// Rolldown copies the text of every module over to JavaScript, once for each plugin.
"use strict";

/** @import { Plugin } from "vite" */

/** @typedef {{ id?: RegExp, code?: string | RegExp[] }} Filter */

/**
 * Older versions of Vite ignore filters, so the hook must still make its own checks.
 * @param {Plugin} plugin Its `transform` must be a function.
 * @param {() => Filter | undefined} filterOf Called when a build starts, so it can use the resolved config.
 * @returns {Plugin}
 */
const withFilter = (plugin, filterOf) => ({
  ...plugin,
  transform: {
    handler: /** @type {any} */ (plugin.transform),
    get filter() {
      return filterOf();
    },
  },
});

module.exports = { withFilter };
