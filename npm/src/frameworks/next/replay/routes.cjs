// Makes routes-manifest.json again, from what next.config gives now and what its plugins gave then.
"use strict";

const { valueAt } = require("../server/base-path.cjs");

/** @import { BuiltRoutes, Route, RouteLists } from "./types.js" */

/** The modules of Next.js that this needs. */
const MODULES = ["lib/load-custom-routes.js", "lib/build-custom-route.js"];

/**
 * The lists of a routes manifest, or of what a config's functions return.
 * @param {any} routes
 * @returns {RouteLists}
 */
function listsOf({ headers = [], redirects = [], rewrites = [] }) {
  const all = Array.isArray(rewrites) ? { afterFiles: rewrites } : rewrites;
  const { beforeFiles = [], afterFiles = [], fallback = [] } = all;
  return { headers, redirects, beforeFiles, afterFiles, fallback };
}

/**
 * Has Next.js check the routes, and add the base path, the locales and its own. It ends the process
 * if one is invalid, as it does in a build.
 * @param {string} next Next.js's `dist` folder.
 * @param {BuiltRoutes} built
 * @param {RouteLists} own
 * @param {string} basePath
 * @returns The part of the manifest that holds them.
 */
async function resolveRoutes(next, built, own, basePath) {
  const { given, spans, appended, options } = valueAt(built, basePath);
  for (const [key, span] of Object.entries(spans ?? {})) {
    const name = /** @type {keyof RouteLists} */ (key);
    // Next.js changes the routes that it is given.
    given[name].splice(...span, ...valueAt(own[name], basePath));
  }
  const { headers, redirects, ...rewrites } = given;
  const [load, { buildCustomRoute }] = MODULES.map((name) => require(`${next}/${name}`));
  const loaded = await load.default({
    ...options,
    headers: () => headers,
    redirects: () => redirects,
    rewrites: () => rewrites,
  });
  /** @type {(kind: string, list: Route[]) => Route[]} */
  const compiled = (kind, list) =>
    list.map((route) => buildCustomRoute(kind, route, [`${basePath}/_next`]));
  return {
    headers: compiled("header", loaded.headers),
    redirects: compiled("redirect", loaded.redirects),
    ...(loaded.onMatchHeaders && { onMatchHeaders: compiled("header", loaded.onMatchHeaders) }),
    rewrites: {
      beforeFiles: [...compiled("rewrite", loaded.rewrites.beforeFiles), ...appended],
      afterFiles: compiled("rewrite", loaded.rewrites.afterFiles),
      fallback: compiled("rewrite", loaded.rewrites.fallback),
    },
  };
}

/**
 * As much of a manifest's rewrites as a rebuild tells the browser: never an outside destination.
 * @param {any} manifest
 */
function clientRewrites(manifest) {
  const { beforeFiles, afterFiles, fallback } = listsOf(manifest);
  /** @param {Route} route */
  const told = ({ has, source, destination }) =>
    destination?.startsWith("/") ? { has, source, destination } : { has, source };
  const lists = Object.entries({ beforeFiles, afterFiles, fallback });
  return Object.fromEntries(lists.map(([key, list]) => [key, list.map(told)]));
}

module.exports = { MODULES, clientRewrites, listsOf, resolveRoutes };
