// Makes routes-manifest.json again, from the routes that next.config gives now and the ones that
// its plugins added during the build.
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
 * Has Next.js validate the routes, and add the base path, the locales and its built-in routes. As
 * in a build, it ends the process if a route is invalid.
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
    // `valueAt` also makes a copy, which is needed because Next.js changes the routes in place.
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
 * The parts of a manifest's rewrites that a rebuild sends to the browser. An external destination
 * is left out.
 * @param {any} manifest
 */
function clientRewrites(manifest) {
  const { beforeFiles, afterFiles, fallback } = listsOf(manifest);
  /** @param {Route} route */
  const forClient = ({ has, source, destination }) =>
    destination?.startsWith("/") ? { has, source, destination } : { has, source };
  const lists = Object.entries({ beforeFiles, afterFiles, fallback });
  return Object.fromEntries(lists.map(([key, list]) => [key, list.map(forClient)]));
}

module.exports = { MODULES, clientRewrites, listsOf, resolveRoutes };
