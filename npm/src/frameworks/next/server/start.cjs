// Gives a starting Next.js server its values: in its files, its config, its caches and the pages
// that it sends.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { inflateRawSync } = require("node:zlib");
const { readJson } = require("../../../core/files.cjs");
const { orExit } = require("../../../core/problem.cjs");
const { browserValues } = require("../../../core/public.cjs");
const { provideCode } = require("../../../core/runtime.cjs");
const { scriptJson } = require("../../../core/text.cjs");
const { tagOf } = require("../../../server/hooks.cjs");
const { overlay } = require("../../../server/overlay.cjs");
const { CONFIG, stalePages } = require("../../../server/pages/stale.cjs");
const { moveFiles, textAt } = require("./base-path.cjs");
const { injector } = require("./browser.cjs");
const { separateCache, separateHandlers } = require("./cache.cjs");
const { ENV_PATH, envFileOf } = require("./env-file.cjs");
const { inlineInFunctionText } = require("./function-text.cjs");
const { prepare } = require("./prepare.cjs");
const { sendValues } = require("./send.cjs");

/** @import { Cache } from "../../../server/cache.cjs" */
/** @import { Build, Prepared } from "./types.js" */

/**
 * `unbake run` passes the edits for files in `public/` in this variable. They are for files that a
 * step after the build wrote values into, such as a sitemap.
 */
const PUBLIC_EDITS = "UNBAKE_PUBLIC_EDITS";

/**
 * Ends the process if the values cannot be given.
 * @param {string} dir The build's folder.
 * @param {boolean} isLate Whether Next.js has read its config and routes already.
 */
function start(dir, isLate) {
  const { build, manifest, prepared, ...claimed } = orExit(() => prepare(dir, { isLate }));
  const cache = /** @type {Cache} */ (claimed.cache);
  const { root, next, settings } = build;
  orExit(() => moveFiles(build, prepared.basePath));

  /** @type {Map<string, boolean>} */
  const replaced = new Map();
  for (const [name, packed] of Object.entries(prepared.files)) {
    replaced.set(path.join(root, name), packed !== null);
    if (packed) overlay(path.join(root, name), () => inflateRawSync(Buffer.from(packed, "base64")));
  }
  editPublicFiles(root);
  separateCache(next, dir, cache, replaced);
  inlineInFunctionText(settings.compiledIn);

  const adjust = adjuster(build, prepared);
  // Browsers also get the keys of next.config's `env` that their code reads. These have no default:
  // their value comes from the config.
  for (const key of settings.shippedKeys) manifest.vars[key] = { inBrowser: true };
  const env = browserValues(manifest, process.env);
  const { basePath, rewrites } = prepared;
  const state = scriptJson({ env, rewrites });
  const startUrl = textAt(settings.startUrl, basePath);
  sendValues(next, injector({ global: settings.global, startUrl }, state), tagOf(state));
  const script = Buffer.from(provideCode(settings.global, state));
  overlay(envFileOf(dir), () => script);
  /** @param {any} config One that Next.js has loaded. */
  const configure = (config) => separateHandlers(dir, adjust(config), cache.key);
  return { build, manifest, configure };
}

/**
 * Applies the start's base path and image hosts to the copies of next.config that the build stored.
 * Returns a function that does the same to a config that Next.js loads later.
 * @param {Build} build
 * @param {Prepared} prepared
 */
function adjuster({ dir, settings }, { basePath, images }) {
  const options = basePath === settings.basePath ? [] : (settings.base?.options ?? []);
  /** @param {any} config */
  const adjust = (config) => {
    for (const [keys, text] of options) {
      const holder = keys.slice(0, -1).reduce((it, key) => it?.[key], config);
      if (holder) holder[keys[keys.length - 1]] = textAt(text, basePath);
    }
    if (images) Object.assign(config.images, images);
    return config;
  };
  if (!images && options.length === 0) return adjust;
  const file = path.join(dir, "required-server-files.json");
  const stored = readJson(file);
  const bytes = Buffer.from(JSON.stringify({ ...stored, config: adjust(stored.config) }));
  overlay(file, () => bytes);
  const standalone = process.env.__NEXT_PRIVATE_STANDALONE_CONFIG;
  if (standalone) {
    process.env.__NEXT_PRIVATE_STANDALONE_CONFIG = JSON.stringify(adjust(JSON.parse(standalone)));
  }
  return adjust;
}

/** @param {string} root */
function editPublicFiles(root) {
  /** @type {Record<string, [start: number, end: number, text: string][]>} */
  const all = JSON.parse(process.env[PUBLIC_EDITS] ?? "{}");
  for (const [name, edits] of Object.entries(all)) {
    const file = path.join(root, "public", name);
    if (!fs.existsSync(file)) continue;
    const built = fs.readFileSync(file);
    const parts = edits.flatMap(([, end, text], index) => [
      Buffer.from(text),
      built.subarray(end, edits[index + 1]?.[0]),
    ]);
    const bytes = Buffer.concat([built.subarray(0, edits[0]?.[0]), ...parts]);
    overlay(file, () => bytes);
  }
}

/**
 * For `next start` without `unbake run`. Our code is then first loaded from the instrumentation
 * file, when Next.js has already read its config and routes.
 * @param {string} dir The build's folder.
 */
function startLate(dir) {
  const started = start(dir, true);
  const { build, manifest, configure } = started;
  const names = stalePages(manifest, process.env).get(CONFIG);
  if (names) {
    console.warn(
      `unbake: next.config keeps the build's value of ${names.join(", ")}. ` +
        "Start the server with `unbake run -- next start` to change that.",
    );
  }
  const { config } = readJson(path.join(build.dir, "required-server-files.json"));
  const separated = configure(config);
  const server = require(`${build.next}/server/next-server.js`).default.prototype;
  const { handleRequest } = server;
  let isFirst = true;
  server.handleRequest = async function (/** @type {any[]} */ ...parameters) {
    if (isFirst) forgetPrerenderManifest(build, this);
    isFirst = false;
    await separated;
    // Next.js has listed its files already, and is about to answer 404.
    const [{ url, originalRequest }, { originalResponse }] = parameters;
    if (url === config.basePath + ENV_PATH && originalResponse) {
      originalResponse.statusCode = 200;
      const { serveStatic } = require(`${build.next}/server/serve-static.js`);
      const { dir: root, base } = path.parse(envFileOf(build.dir));
      return serveStatic(originalRequest, originalResponse, base, { root });
    }
    return handleRequest.apply(this, parameters);
  };
  return started;
}

/**
 * Makes the server read its list of prerendered pages again, which the start may have changed.
 * @type {(build: Build, server: any) => void}
 */
function forgetPrerenderManifest({ dir, next }, server) {
  const modules = ["load-manifest.external.js", "load-manifest.js"];
  const loader = modules.map((name) => path.join(next, "server", name)).find(fs.existsSync);
  const file = path.join(dir, "prerender-manifest.json");
  require(String(loader)).clearManifestCache(file);
  // The property has one name in Next.js 15, and another in 16.
  server._cachedPreviewManifest = server._cachedPrerenderManifest = undefined;
  const [known, now] = [server.getPrerenderManifest(), readJson(file)];
  if (JSON.stringify(known.routes) === JSON.stringify(now.routes)) return;
  console.warn(
    "unbake: this Next.js keeps the build's list of pages. " +
      "Start the server with `unbake run -- next start` to change that.",
  );
}

module.exports = { start, startLate };
