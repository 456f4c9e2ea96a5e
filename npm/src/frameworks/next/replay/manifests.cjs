// Values can decide which pages exist, and how long each is cached. This updates Next.js's
// manifests to match the pages that were rendered again.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readJson } = require("../../../core/files.cjs");
const { isShell } = require("./renderer.cjs");

/** @import { Build } from "../server/types.js" */
/** @import { Rendered } from "./renderer.cjs" */
/** @import { RecordedRoute } from "./types.js" */

class Manifests {
  /**
   * @param {Build} build
   * @param {Record<string, any>} input What the build's workers were given.
   */
  constructor({ dir, next }, { buildId, nextConfig }) {
    this.dir = dir;
    this.buildId = buildId ?? fs.readFileSync(path.join(dir, "BUILD_ID"), "utf8");
    this.expireTime = nextConfig.expireTime;
    /** @type {(page: string) => string} */
    this.fileName = require(
      `${next}/shared/lib/page-path/normalize-page-path.js`,
    ).normalizePagePath;
    this.prerender = readJson(path.join(dir, "prerender-manifest.json"));
    this.hintsFile = path.join(dir, "server/prefetch-hints.json");
    this.hints = fs.existsSync(this.hintsFile) ? readJson(this.hintsFile) : undefined;
  }

  /**
   * The files by which Next.js finds the pages that the build made for `route`.
   * @param {RecordedRoute} route
   */
  builtFiles({ isApp, paths }) {
    const stems = paths.map((it) => `server/${isApp ? "app" : "pages"}${this.fileName(it.path)}`);
    return stems.flatMap((stem) =>
      [".html", ".body", ".meta"].map((end) => path.join(this.dir, stem + end)),
    );
  }

  /**
   * @param {RecordedRoute} route
   * @param {Rendered[]} rendered
   */
  update(route, rendered) {
    const { routes, dynamicRoutes } = this.prerender;
    const like = route.paths.map((it) => routes[it.path]).find(Boolean);
    const notFound = new Set(this.prerender.notFoundRoutes);
    const now = new Set(rendered.map(({ entry }) => entry.path));
    const built = new Map(route.paths.map((it) => [it.path, routes[it.path]]));
    for (const entry of route.paths) {
      notFound.delete(entry.path);
      delete routes[entry.path];
      if (!now.has(entry.path) && entry.path !== route.name) delete dynamicRoutes[entry.path];
    }
    for (const { entry, result } of rendered) {
      const { revalidate = false, expire } = result.cacheControl ?? result;
      const isListed = built.has(entry.path) ? built.get(entry.path) : !isShell(entry);
      // With `revalidate` at 0, the page has turned out to be dynamic. The route's unlisted pages
      // are then dynamic too.
      if (revalidate === 0 && !entry._isRoutePPREnabled) delete dynamicRoutes[route.name];
      if (!isListed || revalidate === 0) continue;
      if (result.ssgNotFound) notFound.add(entry.path);
      routes[entry.path] = {
        ...(built.get(entry.path) ?? this.#newEntry(route, entry.path, like)),
        initialRevalidateSeconds: revalidate,
        initialExpireSeconds: expire ?? (revalidate ? this.expireTime : undefined),
      };
    }
    this.prerender.notFoundRoutes = [...notFound];
    const hints = rendered.map(({ result }) => result.metadata?.prefetchHints).find(Boolean);
    if (this.hints && hints) this.hints[route.name] = hints;
  }

  /** @type {(route: RecordedRoute, page: string, like: any) => object} */
  #newEntry({ name, isApp }, page, like) {
    const { experimentalPPR, renderingMode, experimentalBypassFor, allowHeader, dataRoute } =
      this.prerender.dynamicRoutes[name] ?? like;
    const file = this.fileName(page);
    const data = isApp ? `${file}.rsc` : `/_next/data/${this.buildId}${file}.json`;
    return {
      ...{ experimentalPPR, renderingMode, experimentalBypassFor, allowHeader, ...like },
      srcRoute: name,
      dataRoute: dataRoute && data,
      prefetchDataRoute: like?.prefetchDataRoute?.replace(
        /^.*?(?=(\.prefetch)?\.rsc$)/,
        () => file,
      ),
    };
  }

  /** @returns {[file: string, content: object][]} */
  files() {
    /** @type {[string, object][]} */
    const hints = this.hints ? [[this.hintsFile, this.hints]] : [];
    return [[path.join(this.dir, "prerender-manifest.json"), this.prerender], ...hints];
  }
}

module.exports = { Manifests };
