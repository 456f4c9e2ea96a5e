// Which paths exist can depend on values too: `notFound` from getStaticProps, and the lists from
// generateStaticParams and getStaticPaths where no other path is allowed.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { changeManifest } = require("./overlay.cjs");

/** @typedef {Record<string, string | string[] | undefined | false | null>} Params */

/**
 * @param {any} server The prototype of Next.js's server.
 * @param {string} next Next.js's `dist` folder.
 * @param {string} dir The build's folder.
 * @param {string[]} closed The routes that answer only the paths that they list.
 */
function listAgain(server, next, dir, closed) {
  const file = path.join(dir, "prerender-manifest.json");
  // Earlier versions answer 404 for a listed path whose page is not in the cache. We open those
  // routes to every path, and turn the unlisted ones away ourselves.
  const [major, minor] = require(`${next}/../package.json`).version.split(".").map(Number);
  const mustGuard = major * 100 + minor < 1605;
  const { preview } = changeManifest(file, (manifest) => {
    for (const route of manifest.notFoundRoutes.splice(0)) {
      manifest.routes[route] ??= { initialRevalidateSeconds: false, srcRoute: null };
    }
    for (const route of mustGuard ? closed : []) manifest.dynamicRoutes[route].fallback = null;
  });
  if (closed.length === 0) return;

  /**
   * Each route's paths, once it has had a request. Listing may call a backend, and be slow.
   * @type {Map<string, Promise<Set<string>> | undefined>}
   */
  const listings = new Map(closed.map((route) => [route, undefined]));
  const render = server.renderToResponseWithComponents;
  server.renderToResponseWithComponents = function (/** @type {any[]} */ ...parameters) {
    const [context] = parameters;
    const route = context.pathname;
    if (!listings.has(route)) return render.apply(this, parameters);
    const listing = listings.get(route) ?? update(this, route);
    listings.set(route, listing);
    return listing.then((paths) => {
      if (mustGuard && !isAllowed(context, paths)) {
        const errors = ["../shared/lib/no-fallback-error.external.js", "base-server.js"];
        throw new (firstOf(errors).NoFallbackError)();
      }
      return render.apply(this, parameters);
    });
  };

  /**
   * A module that has moved between versions.
   * @param {string[]} names
   */
  const firstOf = (names) =>
    require(String(names.map((name) => path.join(next, "server", name)).find(fs.existsSync)));

  /** @type {(context: any, paths: Set<string>) => boolean} */
  function isAllowed({ req, pathname, query, renderOpts }, paths) {
    const own = fill(pathname, renderOpts.params ?? {});
    const { getRequestMeta } = require(`${next}/server/request-meta.js`);
    const locale = getRequestMeta(req, "locale") ?? query.__nextLocale;
    const isDraft = req.headers.cookie?.includes(`__prerender_bypass=${preview.previewModeId}`);
    // Next.js forwards a server action to the pattern of the route that has it.
    const isAction = req.method === "POST" && "x-action-forwarded" in req.headers;
    return paths.has(own) || paths.has(localized(locale, own)) || isDraft || isAction;
  }

  /** @type {(instance: any, route: string) => Promise<Set<string>>} */
  async function update(instance, route) {
    let paths = await pathsOf(route, dir, instance.nextConfig).catch((error) => {
      console.error(`unbake: ${route} keeps the build's paths, as listing them failed:`, error);
    });
    changeManifest(file, ({ routes, dynamicRoutes }) => {
      const built = Object.keys(routes).filter((it) => routes[it].srcRoute === route);
      const { dataRoute } = dynamicRoutes[route];
      const like = routes[built[0]] ?? { initialRevalidateSeconds: false, dataRoute };
      const listed = new Set((paths ??= built));
      for (const it of built) if (!listed.has(it)) delete routes[it];
      for (const it of listed) routes[it] ??= { ...like, srcRoute: route };
    });
    firstOf(["load-manifest.external.js", "load-manifest.js"]).clearManifestCache(file);
    instance._cachedPreviewManifest = undefined;
    return new Set(paths ?? []);
  }
}

/** @type {(locale: string, route: string) => string} */
const localized = (locale, route) => `/${locale}${route === "/" ? "" : route}`;

/**
 * The paths that `route` lists now.
 * @param {string} route
 * @param {string} dir
 * @param {any} config
 * @returns {Promise<string[]>}
 */
async function pathsOf(route, dir, { i18n }) {
  /** @type {(name: string) => Record<string, string>} */
  const read = (name) =>
    fs.existsSync(path.join(dir, name))
      ? JSON.parse(fs.readFileSync(path.join(dir, name), "utf8"))
      : {};
  const load = (/** @type {string} */ file) => require(path.join(dir, "server", file));

  const page = read("server/pages-manifest.json")[route];
  if (page) {
    const context = { locales: i18n?.locales, defaultLocale: i18n?.defaultLocale };
    const { paths } = await (await load(page)).getStaticPaths(context);
    return paths.map((/** @type {string | { params: Params, locale?: string }} */ entry) => {
      const isText = typeof entry === "string";
      const own = isText ? decodeURI(entry).replace(/(.)\/$/, "$1") : fill(route, entry.params);
      if (!i18n || (isText && i18n.locales.includes(own.split("/")[1]))) return own;
      return localized((!isText && entry.locale) || i18n.defaultLocale, own);
    });
  }

  const routes = read("app-path-routes-manifest.json");
  const entry = Object.keys(routes).find((it) => routes[it] === route && !it.includes("/@"));
  const { routeModule } = await load(read("server/app-paths-manifest.json")[String(entry)]);
  const userland = await routeModule.userland;
  /** @type {Params[]} */
  let all = [{}];
  for (const module of userland.loaderTree ? await segments(userland.loaderTree) : [userland]) {
    if (!module.generateStaticParams) continue;
    /** @type {Params[]} */
    const longer = [];
    for (const params of all) {
      /** @type {Params[]} */
      const listed = await module.generateStaticParams({ params });
      longer.push(...listed.map((more) => ({ ...params, ...more })));
    }
    all = longer;
  }
  return all.map((params) => fill(route, params));
}

/**
 * The modules of a route's layouts and of its page, from the outside in.
 * @param {any} tree
 * @returns {Promise<any[]>}
 */
async function segments(tree) {
  if (!tree) return [];
  const [, { children }, { layout, page }] = tree;
  return [(await (layout ?? page)?.[0]()) ?? {}, ...(await segments(children))];
}

/** @type {(route: string, params: Params) => string} */
function fill(route, params) {
  /** @param {string} segment */
  const escape = (segment) => segment.replace(/[/#?]/g, encodeURIComponent);
  const filled = route.replace(/\/\[+(?:\.\.\.)?([^\]]+)\]+/g, (_, name) =>
    [params[name] || []]
      .flat()
      .map((segment) => `/${escape(segment)}`)
      .join(""),
  );
  return filled || "/";
}

module.exports = { listAgain };
