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
  changeManifest(file, (manifest) => {
    for (const route of manifest.notFoundRoutes.splice(0)) {
      manifest.routes[route] ??= { initialRevalidateSeconds: false, srcRoute: null };
    }
  });
  if (closed.length === 0) return;

  // App code must not run before the server is prepared, so the first request waits for this.
  /** @type {Promise<void> | undefined} */
  let listing;
  const { handleRequest } = server;
  server.handleRequest = async function (/** @type {unknown[]} */ ...parameters) {
    await (listing ??= update(this));
    server.handleRequest = handleRequest;
    return handleRequest.apply(this, parameters);
  };

  /** @param {any} instance */
  async function update(instance) {
    await instance.prepare();
    const lists = await Promise.all(
      closed.map((route) =>
        pathsOf(route, dir, instance.nextConfig).catch((error) => {
          console.error(`unbake: ${route} keeps the build's paths, as listing them failed:`, error);
        }),
      ),
    );
    changeManifest(file, ({ routes, dynamicRoutes }) => {
      for (const [at, route] of closed.entries()) {
        const built = Object.keys(routes).filter((it) => routes[it].srcRoute === route);
        const { dataRoute } = dynamicRoutes[route];
        const like = routes[built[0]] ?? { initialRevalidateSeconds: false, dataRoute };
        for (const it of lists[at] ? built : []) if (!lists[at]?.includes(it)) delete routes[it];
        for (const it of lists[at] ?? []) routes[it] ??= { ...like, srcRoute: route };
      }
    });
    const loader = ["load-manifest.external.js", "load-manifest.js"]
      .map((name) => path.join(next, "server", name))
      .find(fs.existsSync);
    require(String(loader)).clearManifestCache(file);
    instance._cachedPreviewManifest = undefined;
  }
}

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
      return `/${(!isText && entry.locale) || i18n.defaultLocale}${own === "/" ? "" : own}`;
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
