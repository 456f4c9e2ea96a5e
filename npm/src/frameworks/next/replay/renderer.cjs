// Renders routes with Next.js's own export worker, and the input that it got during the build. No
// request is involved, so nothing of a visitor's can get into a page.
"use strict";

const path = require("node:path");
const { onLoad, withExport } = require("../../../core/modules.cjs");
const { valueAt } = require("../server/base-path.cjs");
const { overlay } = require("../../../server/overlay.cjs");

/** @import { Build } from "../server/types.js" */
/** @import { ExportPath, RecordedPages, RecordedRoute } from "./types.js" */

/** A page, with what Next.js says of it. */
/** @typedef {{ entry: ExportPath, result: any }} Rendered */

/**
 * Functions of Next.js that we disable. They load the compiler to show source lines in errors, and
 * standalone output has no compiler.
 */
const NOT_NEEDED = [
  ["build/swc/install-bindings.js", "installBindings"],
  ["server/lib/install-code-frame.js", "installCodeFrameSupport"],
];

/** @param {ExportPath} entry */
const isShell = (entry) => entry._pagesFallback || Boolean(entry._fallbackRouteParams?.length);

/**
 * Moves Next.js's data cache to `folder`, since the usual one outlives a build. A hit there would
 * hide a read or a request from us, and a later plain build must not get data that was computed
 * from a dummy.
 * @param {string} next
 * @param {string} folder The new place of the cache.
 */
function separateDataCache(next, folder) {
  const cache = require(`${next}/server/lib/incremental-cache/file-system-cache.js`);
  const { prototype } = cache.default;
  const { getFilePath } = prototype;
  prototype.getFilePath = function (/** @type {unknown[]} */ ...parameters) {
    const usual = getFilePath.apply(this, parameters);
    const isData = path.basename(path.dirname(usual)) === "fetch-cache";
    return isData ? path.join(folder, path.basename(usual)) : usual;
  };
}

class Renderer {
  /**
   * @param {Build} build
   * @param {RecordedPages} recorded
   * @param {string} basePath
   */
  constructor({ dir, root, next }, recorded, basePath) {
    this.next = next;
    for (const [module, name] of NOT_NEEDED) {
      onLoad(`/next/dist/${module}`, (exports) => withExport(exports, name, () => {}));
    }
    const modules = Buffer.from(JSON.stringify(recorded.modules));
    overlay(path.join(dir, "server/pages-manifest.json"), () => modules);
    require(`${next}/server/require-hook.js`);
    this.worker = require(`${next}/export/worker.js`);
    separateDataCache(next, path.join(dir, "cache/unbake/none"));

    /** @type {Record<string, any>} */
    const input = valueAt(recorded.input, basePath);
    const { nextConfig, renderOpts } = input;
    // The app's own cache handlers may hold what was computed with other values.
    for (const holder of [nextConfig, nextConfig.experimental]) {
      const kinds = Object.keys(holder.cacheHandlers ?? {}).filter(
        (it) => holder.cacheHandlers[it],
      );
      if (kinds.length > 0) this.#useDefaultHandlers(kinds, input.cacheMaxMemorySize);
      if (holder.cacheHandlers) holder.cacheHandlers = {};
    }
    // We report a failure ourselves, with the variable that caused it.
    nextConfig.experimental.prerenderEarlyExit = false;
    renderOpts.distDir = dir;
    const pages = path.join(dir, "server/pages");
    this.place = { dir: root, distDir: dir, cacheHandler: undefined };
    /** @type {Record<string, any>} */
    this.input = { ...input, ...this.place, outDir: pages, pagesDataDir: pages };
  }

  /** @type {(kinds: string[], bytes: number) => void} */
  #useDefaultHandlers(kinds, bytes) {
    const handlers = require(`${this.next}/server/use-cache/handlers.js`);
    handlers.initializeCacheHandlers(bytes || 50 << 20);
    for (const kind of kinds) handlers.setCacheHandler(kind, handlers.getCacheHandler("default"));
  }

  /**
   * The pages that a route has now.
   * @param {RecordedRoute} route
   * @returns {Promise<ExportPath[]>}
   */
  async list({ name, isApp, paths, listing }) {
    if (!listing) return paths;
    const { isPageStatic } = require(`${this.next}/build/utils.js`);
    const cacheHandlers = listing.cacheHandlers && {};
    const { prerenderedRoutes, isRoutePPREnabled } = await isPageStatic({
      ...listing,
      ...this.place,
      cacheHandlers,
    });
    const built = new Map(paths.map((entry) => [entry.path, entry]));
    const like = isApp ? { _isAppDir: true, _isRoutePPREnabled: isRoutePPREnabled } : {};
    const _notFoundParams = paths[0]?._notFoundParams;
    /** @type {Map<string, ExportPath>} */
    const now = new Map();
    for (const listed of prerenderedRoutes ?? []) {
      // Next.js 15.0 has other names for these two.
      const { pathname = listed.path, encodedPathname = listed.encoded } = listed;
      const entry = built.get(pathname) ?? {
        ...like,
        page: String(listing.originalAppPath ?? name),
        path: pathname,
        _ssgPath: encodedPathname,
        _fallbackRouteParams: listed.fallbackRouteParams ?? undefined,
        _allowEmptyStaticShell: isApp && !listed.throwOnEmptyStaticShell,
        _notFoundParams,
      };
      // Skip a new shell (a page with unknown parameters), because it would need new entries in the
      // routes manifest. Its paths use the route's general shell.
      if (built.has(pathname) || !isShell(entry)) now.set(pathname, entry);
    }
    return [...paths.filter((entry) => entry._pagesFallback), ...now.values()];
  }

  /**
   * Writes the pages' files.
   * @param {ExportPath[]} entries Of one route.
   * @returns {Promise<Rendered[]>}
   */
  async render(entries) {
    const { renderOpts } = this.input;
    const hasShells = renderOpts.cacheComponents ?? renderOpts.experimental.cacheComponents;
    const last = entries.filter((entry) => hasShells && entry._allowEmptyStaticShell);
    const first = await this.#export(
      entries.filter((entry) => !last.includes(entry)),
      {},
    );
    // As in `next build`, shells are rendered last. Each reuses the cached data of a page that has
    // the same known parameters.
    /** @type {Record<string, unknown>} */
    const seeds = {};
    for (const { page, path: shell } of last) {
      const known = shell.split("/[")[0];
      const seeding = first.filter(({ result }) => result?.renderResumeDataCache);
      const seed = seeding.find(({ entry }) => entry.path.startsWith(`${known}/`));
      // The key depends on the version of Next.js.
      seeds[page] = seeds[`${page}: ${shell}`] = seed?.result.renderResumeDataCache;
    }
    return [...first, ...(await this.#export(last, seeds))];
  }

  /** @type {(entries: ExportPath[], seeds: object) => Promise<Rendered[]>} */
  async #export(entries, seeds) {
    if (entries.length === 0) return [];
    /** @type {{ path: string, result: unknown }[]} */
    const results = await this.worker.exportPages({
      ...this.input,
      // The build has run this validation already.
      exportPaths: entries.map((entry) => ({ ...entry, _runInstantValidation: false })),
      // As Next.js before 15.5 takes them.
      paths: entries.map((entry) => entry.path),
      exportPathMap: Object.fromEntries(entries.map((entry) => [entry.path, entry])),
      renderResumeDataCachesByPage: seeds,
    });
    return results.map(({ result }, index) => ({ entry: entries[index], result }));
  }
}

module.exports = { Renderer, isShell, separateDataCache };
