// Runs in Next.js's prerender workers. It notes the input that Next.js gives them, and the
// variables, files and answers that the app's code then uses. With that, a start can render a page
// as the build did.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const fs = require("node:fs");
const path = require("node:path");
const { isInside, slashed } = require("../../../core/files.cjs");
const { isAmbient } = require("../../../core/names.cjs");
const { setVariables } = require("../../../core/values.cjs");
const { watchReads } = require("../../../server/replay/reads.cjs");
const { record } = require("../../../server/replay/record.cjs");
const { separateDataCache } = require("../replay/renderer.cjs");
const { textAt, valueAt } = require("../server/base-path.cjs");
const { inlineInFunctionText } = require("../server/function-text.cjs");
const { file, readPlan, writeNote } = require("./plan.cjs");

/** @import { Hook, Plan } from "./plan.cjs" */

/**
 * @type {AsyncLocalStorage<string>} The module of the route that is being rendered:
 *   `app/posts/[slug]/page`.
 */
const currentRoute = new AsyncLocalStorage();

/** @type {(page: string, isApp: boolean) => string} */
const routeId = (page, isApp) => (isApp ? "app" : "pages") + page;

/** What Next.js sets for its workers, and the port that metadata falls back to. */
const WORKER_VARIABLE = /^(_*NEXT_(?!SERVER_ACTIONS)|TURBOPACK|NODE_ENV$|PORT$)/;

/** @type {Plan | undefined | null} */
let plan = null;
/** @type {Set<string>} */
const known = new Set();

/** @type {(topic: string, note: unknown) => void} */
function writeNoteOnce(topic, note) {
  const key = topic + JSON.stringify(note);
  if (!known.has(key)) writeNote(topic, note);
  known.add(key);
}

/** @param {string} next Next.js's `dist` folder. */
function watch(next) {
  if (plan !== null) return plan;
  plan = readPlan();
  if (!plan) return plan;
  const { basePath, dir, root, isExport } = plan;
  const names = Object.keys(process.env).filter((it) => WORKER_VARIABLE.test(it) && isAmbient(it));
  const env = Object.fromEntries(names.map((name) => [name, process.env[name]]));
  writeNote("worker", { env, cwd: slashed(path.relative(root, process.cwd())) });
  setVariables({ ...valueAt(env, basePath), ...plan.values });
  separateDataCache(next, file("data"));
  inlineInFunctionText(isExport ? [] : Object.keys(plan.names));
  watchReads({
    onRead: (read) => writeNote("read", read),
    currentRoute: () => currentRoute.getStore(),
    ignores: (name) => name.startsWith(next),
    reportsEachPlace: isExport,
  });
  if (isExport) return plan;

  const session = path.dirname(file(""));
  record(root, {
    answered: (exchange) => writeNote("answer", exchange, true),
    failed: () => writeNoteOnce("failed", currentRoute.getStore() ?? ""),
    used(use, name) {
      if (!isInside(name, dir) && !isInside(name, session)) writeNoteOnce("file", [use, name]);
    },
  });
  return plan;
}

/**
 * Notes the modules that prerendering has loaded. They must be added to standalone output, which
 * has only what a server loads.
 */
function noteLoadedModules() {
  const loaded = Object.keys(require.cache).filter((name) => !known.has(name));
  for (const name of loaded) known.add(name);
  if (loaded.length > 0) writeNote("modules", loaded);
}

/**
 * All of a worker's work on a route begins here, and the caller awaits it.
 * @param {Hook} hook
 * @param {{ page: string, isAppPath: boolean }} options
 */
function loadComponents({ original, next }, options) {
  if (watch(next)) {
    currentRoute.enterWith(routeId(options.page, options.isAppPath));
    writeNoteOnce("loaded", true);
  }
  return original(options);
}

/**
 * @param {Hook} hook
 * @param {Record<string, any>} options
 */
async function isPageStatic({ original, next }, options) {
  const isWatched = watch(next);
  const result = await original(options);
  if (isWatched && result.prerenderedRoutes) {
    const id = routeId(options.originalAppPath ?? options.page, options.pageType === "app");
    writeNote("listing", { id, name: options.page, options });
    noteLoadedModules();
  }
  return result;
}

/**
 * @param {Hook} hook
 * @param {Record<string, any>} input
 */
async function exportPages({ original, next }, input) {
  const own = watch(next);
  if (!own) return original(input);
  const { exportPaths, paths, exportPathMap, nextConfig, options, ...rest } = input;
  // Do not record the config's `env`. It is compiled in anyway, and a plugin may have put a secret
  // there.
  const config = { ...nextConfig, env: {} };
  const shared = { ...rest, nextConfig: config, options: { buildExport: options.buildExport } };
  writeNoteOnce("input", {
    ...shared,
    renderResumeDataCachesByPage: undefined,
    parentSpanId: undefined,
  });
  writeNoteOnce("pages", fs.readFileSync(`${own.dir}/server/pages-manifest.json`, "utf8"));

  const json = JSON.stringify(input);
  const atBase = textAt(json, own.basePath);
  /** @type {{ path: string, result: any }[]} */
  const results = await original(atBase === json ? input : JSON.parse(atBase));
  results.forEach(({ path: name, result }, index) => {
    const entry = exportPaths?.[index] ?? { ...exportPathMap[paths[index]], path: name };
    const isDynamic = (result?.cacheControl ?? result)?.revalidate === 0;
    if (result && !isDynamic)
      writeNote("page", { id: routeId(entry.page, entry._isAppDir), entry });
  });
  noteLoadedModules();
  return results;
}

module.exports = { exportPages, isPageStatic, loadComponents };
