// Gives a starting Next.js server its values: its files, its config, its caches, then the browser.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { inflateRawSync } = require("node:zlib");
const { readJson } = require("../../../core/files.cjs");
const { orExit, some } = require("../../../core/problem.cjs");
const { browserValues } = require("../../../core/public.cjs");
const { provideCode } = require("../../../core/runtime.cjs");
const { scriptJson } = require("../../../core/text.cjs");
const { changed } = require("../../../server/replay/seen.cjs");
const { moveFiles, textAt } = require("./base-path.cjs");
const { injector } = require("./browser.cjs");
const { claimCache, separateCache, separateHandlers } = require("./cache.cjs");
const { ENV_PATH, envFileOf } = require("./env-file.cjs");
const { inlineInFunctionText } = require("./function-text.cjs");
const { changeManifest, overlay } = require("./overlay.cjs");
const { prepare } = require("./prepare.cjs");
const { sendValues } = require("./send.cjs");

/** @import { Build, Prepared } from "./types.js" */

/** From `unbake run`: what the values change in the files that a step after the build wrote. */
const PUBLIC_EDITS = "UNBAKE_PUBLIC_EDITS";

/**
 * Ends the process if the values cannot be given.
 * @param {Build} build
 * @param {boolean} isLate Whether Next.js has read its config and routes already.
 * @returns {(config: any) => Promise<void>} Changes a config that Next.js has loaded.
 */
function start(build, isLate) {
  const { dir, root, next, settings } = build;
  const began = performance.now();
  const cache = claimCache(dir);
  const prepared = orExit(() => {
    const found = prepare(build, {
      keepsConfig: isLate,
      cache: cache.isWritable ? cache.dir : undefined,
    });
    moveFiles(build, found.basePath);
    return found;
  });
  if (prepared.rendered > 0) {
    const pages = `${prepared.rendered} ${prepared.rendered === 1 ? "page" : "pages"}`;
    const seconds = ((performance.now() - began) / 1000).toFixed(1);
    console.log(`unbake: rendered ${pages} for ${some(prepared.causes)} in ${seconds} s`);
  }

  /** @type {Map<string, boolean>} */
  const replaced = new Map();
  for (const [name, packed] of prepared.files) {
    replaced.set(path.join(root, name), packed !== null);
    if (packed) overlay(path.join(root, name), () => inflateRawSync(packed));
  }
  editPublicFiles(root);
  separateCache(next, dir, cache, replaced);
  inlineInFunctionText(settings.compiledIn);

  const adjust = adjuster(build, prepared);
  const manifest = readJson(path.join(dir, ".unbake/manifest.json"));
  // A key of the config's `env` is no variable: it has the value that the config gives, or none.
  for (const key of settings.shippedKeys) manifest.vars[key] = { inBrowser: true };
  const env = browserValues(manifest, { ...process.env, ...prepared.derived });
  const { basePath, rewrites } = prepared;
  const state = scriptJson({ env, rewrites });
  const startUrl = textAt(settings.startUrl, basePath);
  sendValues(next, injector({ global: settings.global, startUrl }, state));
  const script = Buffer.from(provideCode(settings.global, state));
  overlay(envFileOf(dir), () => script);
  return (config) => {
    adjust(config);
    return separateHandlers(dir, config, cache.key);
  };
}

/**
 * Changes the copies of next.config that the build stored, and gives the function that changes
 * any other.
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
  changeManifest(path.join(dir, "required-server-files.json"), (it) => adjust(it.config));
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
 * For `next start` without `unbake run`, where nothing of ours runs until the routes are read.
 * @param {Build} build
 */
function startLate(build) {
  const names = changed(build.settings.seen, process.env, build.settings.configUses);
  if (names.length > 0) {
    console.warn(
      `unbake: next.config keeps the build's value of ${names.join(", ")}. ` +
        "Start the server with `unbake run -- next start` to change that.",
    );
  }
  const { config } = readJson(path.join(build.dir, "required-server-files.json"));
  const separated = start(build, true)(config);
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
}

/** @type {(build: Build, server: any) => void} */
function forgetPrerenderManifest({ dir, next }, server) {
  const modules = ["load-manifest.external.js", "load-manifest.js"];
  const loader = modules.map((name) => path.join(next, "server", name)).find(fs.existsSync);
  require(String(loader)).clearManifestCache(path.join(dir, "prerender-manifest.json"));
  // Its name in Next.js 15, and in 16.
  server._cachedPreviewManifest = server._cachedPrerenderManifest = undefined;
}

module.exports = { start, startLate };
