// The real next.config has its own routes and image hosts, and those that its plugins add. This
// finds its own, by comparing with the copy. A start then replaces those, and keeps the plugins'.
"use strict";

const { imageHosts } = require("../replay/program.cjs");
const { listsOf } = require("../replay/routes.cjs");

/** @import { Outcome } from "../replay/program.cjs" */
/** @import { BuiltRoutes, Route, RouteLists } from "../replay/types.js" */

/**
 * @typedef {Omit<BuiltRoutes, "appended"> & { loadedBeforeFiles: number, addedImages: Record<string, unknown[]> }} Located
 */

/**
 * Calls Next.js's `loadCustomRoutes`, and notes what the config's functions give it.
 * @param {(config: any) => Promise<any>} load
 * @param {any} config
 */
async function loadAndNote(load, config) {
  /** @type {Record<string, unknown>} */
  const returned = {};
  const names = ["headers", "redirects", "rewrites"].filter(
    (it) => typeof config[it] === "function",
  );
  const own = Object.fromEntries(names.map((name) => [name, config[name]]));
  for (const name of names) {
    config[name] = async () => {
      const routes = await own[name].call(config);
      returned[name] = routes && JSON.parse(JSON.stringify(routes));
      return routes;
    };
  }
  try {
    return { loaded: await load(config), given: listsOf(returned) };
  } finally {
    Object.assign(config, own);
  }
}

/**
 * @param {any} real The config as Next.js loaded it.
 * @param {RouteLists} given The routes that its functions returned.
 * @param {any} loaded Those routes, as Next.js has processed them.
 * @param {Outcome} copy
 * @returns {Located}
 */
function locate(real, given, loaded, copy) {
  /** @type {(routes: Route[]) => string} */
  const key = (routes) =>
    JSON.stringify(routes.map((it) => [it.source, it.destination, it.headers]));
  const spans = Object.entries(given).map(([name, all]) => {
    const list = copy.routes[/** @type {keyof RouteLists} */ (name)];
    const matches = (/** @type {unknown} */ _, /** @type {number} */ at) =>
      key(all.slice(at, at + list.length)) === key(list);
    return /** @type {const} */ ([
      name,
      [list.length === 0 ? all.length : all.findIndex(matches), list.length],
    ]);
  });
  const addedImages = Object.entries(imageHosts(real.images)).map(([name, all]) => {
    const own = copy.images[name].map((it) => JSON.stringify(it));
    return [name, all.filter((/** @type {unknown} */ it) => !own.includes(JSON.stringify(it)))];
  });
  const { basePath, assetPrefix, i18n, trailingSlash, skipTrailingSlashRedirect, deploymentId } =
    real;
  return {
    given,
    spans: spans.every(([, [start]]) => start !== -1)
      ? /** @type {any} */ (Object.fromEntries(spans))
      : undefined,
    options: {
      ...{ basePath, assetPrefix, i18n, trailingSlash, skipTrailingSlashRedirect, deploymentId },
      experimental: { useSkewCookie: real.experimental.useSkewCookie },
    },
    loadedBeforeFiles: loaded.rewrites.beforeFiles.length,
    addedImages: Object.fromEntries(addedImages),
  };
}

module.exports = { loadAndNote, locate };
