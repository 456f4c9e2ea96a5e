// nuxt-site-config, which the modules for sitemaps, robots.txt and OG images install. It merges several
// layers of settings, and sends the result to browsers with every page. On the server, its highest layer
// is each variable named NUXT_SITE_* or NUXT_PUBLIC_SITE_*.
"use strict";

/** @import { App } from "../../bundlers/vite/app.cjs" */

/** Its key in `runtimeConfig`, where it keeps the layers that the build made. */
const KEY = "nuxt-site-config";
const PREFIX = "NUXT_SITE_";
const VARIABLE = /^NUXT_(PUBLIC_)?SITE_/;

/**
 * Whether `layer` is the module's copy of `site` in Nuxt's config.
 * @param {Record<string, unknown>} layer
 */
const isSiteSetting = (layer) => layer._context === `${KEY}:config`;

/**
 * Removes the module's copy of the build's variables. The server reads them again anyway.
 * @param {any} runtimeConfig A copy, which this changes.
 */
function withoutBuildVariables(runtimeConfig) {
  const own = runtimeConfig[KEY];
  if (own?.stack)
    own.stack = own.stack.filter((/** @type {any} */ it) => it._context !== "buildEnv");
  return runtimeConfig;
}

/**
 * Makes the module's variables public, if the app has it.
 * @param {App} app
 * @param {object} runtimeConfig
 * @returns {string[]} The variables that the build had, and the one for the site's URL.
 */
function reportSiteVariables(app, runtimeConfig) {
  if (!(KEY in runtimeConfig)) return [];
  app.prefixes.push(PREFIX);
  const built = Object.keys(app.defines?.env ?? {}).filter((name) => VARIABLE.test(name));
  for (const name of built) app.findings.readOnServer(name, KEY, true);
  return [...built, "NUXT_SITE_URL"];
}

module.exports = { PREFIX, isSiteSetting, reportSiteVariables, withoutBuildVariables };
