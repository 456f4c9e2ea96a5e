// Opens a build's prerender bundle, with what Astro itself hands it.

import { imageKey } from "./names.cjs";

/** @import { App, Parts, Record, Route } from "./types.js" */

/** The build has said all that Astro has to say about its pages. */
const logger = {
  options: { destination: { write() {} } },
  ...Object.fromEntries(["debug", "info", "warn", "error"].map((level) => [level, () => {}])),
};

/**
 * Astro 5 and 6 ask a global for the link to an image that the build makes.
 * @param {Record} record
 */
function answerImages({ imageLinks }) {
  /** @type {import("./types.js").AddImage} */
  const addStaticImage = (options, properties) => {
    const link = imageLinks[imageKey(options, properties)];
    if (link) return link;
    const source = options.src.src ?? options.src;
    throw new Error(`it now needs a version of ${source} that the build did not make`);
  };
  Object.assign(globalThis, { astroAsset: { addStaticImage, referencedImages: new Set() } });
}

/**
 * Astro 6 and later bundle a whole app.
 * @param {Record} record
 * @param {() => Promise<{ app: any }>} load
 * @returns {Promise<App>}
 */
export async function openBundle(record, load) {
  answerImages(record);
  const { app } = await load();
  app.manifest.site = record.site;
  const { scripts, redirectPage } = record;
  app.setInternals(record.internals);
  app.setOptions({ settings: { scripts, redirectPage }, logger });
  const [{ routes, base, trailingSlash, serverLike }, owner] = [app.manifest, app.pipeline ?? app];
  return {
    routes: routes.map((/** @type {{ routeData: Route }} */ it) => it.routeData),
    pathOptions: { routeCache: owner.routeCache, ssr: serverLike, base, trailingSlash },
    moduleOf: (route) => owner.getComponentByRoute(route),
    render: (request, routeData) => app.render(request, { routeData }),
  };
}

/**
 * Astro 5 bundles only the pages, and renders them with a pipeline of its own.
 * @param {Record} record
 * @param {Parts} parts
 * @param {import("./types.js").Modules} modules
 * @returns {Promise<App>}
 */
export async function openPages(record, parts, modules) {
  answerImages(record);
  const { manifest: data, routes: serialized, key, ssr } = record.pipeline;
  /** @type {Route[]} */
  const routes = serialized.map(parts.deserializeRouteData);
  const manifest = {
    ...data,
    site: record.site,
    routes: [],
    renderers: (await modules.renderers()).renderers,
    middleware: modules.middleware,
    actions: modules.actions,
    key: parts.decodeKey(key),
  };
  const { base, trailingSlash, buildFormat } = manifest;
  const settings = {
    buildOutput: ssr ? "server" : "static",
    scripts: record.scripts,
    config: { base, trailingSlash, build: { format: buildFormat } },
  };
  const options = { settings, logger, runtimeMode: "production", routesList: { routes } };
  const pipeline = parts.BuildPipeline.create({ internals: record.internals, manifest, options });
  // Astro imports a page's chunk by its absolute path.
  /** @param {Route} route */
  pipeline.retrieveSsrEntry = async (route) => {
    const page = routes.find((it) => it.fallbackRoutes.includes(route)) ?? route;
    const load = modules.pages[(page.redirectRoute ?? page).component];
    return load ? load() : parts.RedirectSinglePageBuiltModule;
  };
  return {
    routes,
    pathOptions: { routeCache: pipeline.routeCache, logger, ssr, base },
    moduleOf: (route) => pipeline.getComponentByRoute(route),
    async render(request, routeData, { pathname }) {
      const context = await parts.RenderContext.create({ pipeline, pathname, request, routeData });
      return context.render(await pipeline.getComponentByRoute(routeData));
    },
  };
}
