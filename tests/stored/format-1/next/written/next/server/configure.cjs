// Gives a starting Next.js server its values: first next.config, then the pages, then the browser.
"use strict";

const path = require("node:path");
const { separateCache, separateHandler } = require("./cache.cjs");
const { digest, isPublic } = require("./internals.cjs");
const { changeManifest } = require("./overlay.cjs");
const { sendState } = require("./responses.cjs");

/** @import { Env, LiveConfig, Route, RouteLists, Seen, Settings } from "./types.js" */

/**
 * @typedef {object} Build
 * @property {string} dir The build's folder.
 * @property {string} next Next.js's `dist` folder.
 * @property {any} manifest
 * @property {Settings} settings
 * @property {Env} given The environment before Next.js loaded .env files into it.
 */

/** @param {string} next */
const serverOf = (next) => require(`${next}/server/next-server.js`).default.prototype;

/**
 * The names whose values are not what the build saw.
 * @param {Record<string, Seen>} seen
 */
function changed(seen) {
  return Object.keys(seen).filter((name) => {
    const value = process.env[name];
    if (value === undefined && seen[name].withheld) return false;
    return name === "*" || digest(value) !== seen[name].digest;
  });
}

/**
 * Before Next.js reads its routes.
 * @param {Build} build
 * @param {{ dir: string, config: any }} project Its folder, and the config that Next.js has loaded.
 */
async function configureEarly(build, { dir, config }) {
  // Next.js does this once, and in standalone output only after us.
  require(require.resolve("@next/env", { paths: [build.next] })).loadEnvConfig(dir, false);
  restoreValues(build);
  const live = build.settings.config;
  const names = live ? changed(live.reads) : [];
  const outcome = live && names.length > 0 ? await runConfig(build, live, config, names) : {};
  configurePages(build, outcome);
  if (config.cacheHandler) await separateHandler(path.resolve(build.dir, config.cacheHandler));
}

/**
 * For `next start` without `unbake run`, where nothing of ours runs until the routes are read.
 * @param {Build} build
 */
function configureLate(build) {
  restoreValues(build);
  const names = changed(build.settings.config?.reads ?? {});
  if (names.length > 0) {
    console.warn(
      `unbake: next.config keeps the build's value of ${names.join(", ")}. ` +
        "Start the server with `unbake run -- next start` to change that.",
    );
  }
  configurePages(build, {});

  const { config } = require(path.join(build.dir, "required-server-files.json"));
  if (!config.cacheHandler) return;
  const separated = separateHandler(path.resolve(build.dir, config.cacheHandler));
  const server = serverOf(build.next);
  const { handleRequest } = server;
  server.handleRequest = async function (/** @type {unknown[]} */ ...parameters) {
    await separated;
    return handleRequest.apply(this, parameters);
  };
}

/**
 * Next.js expands `$` in a variable that a .env file also names, even if it comes from elsewhere.
 * @param {Build} build
 */
function restoreValues({ given }) {
  for (const [name, value] of Object.entries(given)) {
    if (value?.includes("$")) process.env[name] = value;
  }
}

/**
 * @param {Build} build
 * @param {LiveConfig} live
 * @param {any} config
 * @param {string[]} names The variables that have changed.
 */
async function runConfig({ dir, next }, live, config, names) {
  const { listsOf, resolveRoutes, run } = require("./program.cjs");
  const outcome = await run(live.program, process.env).catch((error) => {
    const message = `next.config fails with this value of ${names.join(", ")}`;
    console.error(`unbake: ${message}: ${error?.message ?? error}`);
    process.exit(1);
  });
  const own = await resolveRoutes(next, outcome.routes, config);
  let before = "";
  const manifest = changeManifest(path.join(dir, "routes-manifest.json"), (manifest) => {
    // Older versions write a single list when there is nothing else.
    if (Array.isArray(manifest.rewrites)) {
      manifest.rewrites = { beforeFiles: [], afterFiles: manifest.rewrites, fallback: [] };
    }
    before = JSON.stringify(clientRewrites(manifest.rewrites));
    for (const [key, list] of Object.entries(listsOf(manifest))) {
      const name = /** @type {keyof RouteLists} */ (key);
      list.splice(...live.spans[name], ...own[name]);
    }
  });
  const rewrites = clientRewrites(manifest.rewrites);
  return { env: outcome.env, rewrites: JSON.stringify(rewrites) === before ? undefined : rewrites };
}

/**
 * As much of the rewrites as a rebuild tells the browser: never an outside destination.
 * @param {Record<string, Route[]>} rewrites
 */
function clientRewrites(rewrites) {
  /** @param {Route} route */
  const told = ({ has, source, destination }) =>
    destination?.startsWith("/") ? { has, source, destination } : { has, source };
  return Object.fromEntries(Object.entries(rewrites).map(([key, list]) => [key, list.map(told)]));
}

/**
 * @param {Build} build
 * @param {{ env?: Record<string, unknown>, rewrites?: object }} outcome What next.config gave.
 */
function configurePages({ dir, next, manifest, settings }, outcome) {
  /** @type {Env} */
  const derived = {};
  for (const name of Object.keys(settings.derived)) {
    const value = (outcome.env ?? settings.derived)[name] ?? undefined;
    if (value !== undefined) process.env[name] = derived[name] = String(value);
  }

  const isStale = changed(settings.prerendered).length > 0;
  const server = serverOf(next);
  separateCache(next, dir, isStale);
  if (isStale) {
    require("./static-pages.cjs").renderOnRequest(next, dir, settings.staticPages);
    require("./warm-up.cjs").putVisitorsFirst(server);
    require("./params.cjs").listAgain(server, next, dir, settings.closed);
    require("./async-hooks.cjs").switchOffAfterRenders(server);
  }

  const all = () => Object.keys(process.env).filter(isPublic);
  const names = settings.shipped.flatMap((name) => (name === "*" ? all() : name));
  // A private name is here only as a key of the config's `env`, and has that value or none.
  const env = names.sort().map((name) => [name, (isPublic(name) ? process.env : derived)[name]]);
  const hasPages = manifest.next.pagesRouter;
  sendState(server, settings, {
    env: Object.fromEntries(env),
    rewrites: hasPages ? outcome.rewrites : undefined,
  });
}

module.exports = { configureEarly, configureLate };
