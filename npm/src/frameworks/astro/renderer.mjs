// Renders one of an Astro build's pages again, as `astro build` did. kept.cjs puts it together with
// the build's own bundle and the parts of Astro that it needs.

import { AsyncLocalStorage } from "node:async_hooks";
import { idOf, idleRoutes, imagesIn } from "./names.cjs";

/** @import { App, Page, Parts, Record, Route } from "./types.js" */

/** For what a build could do with these values, and a start cannot. @param {string} message */
const onlyByRebuild = (message) => Object.assign(new Error(message), { needsRebuild: true });

/**
 * @param {Record} record
 * @param {Parts} parts
 * @param {App} app
 * @returns {import("../../server/types.js").Render}
 */
export function renderer(record, parts, app) {
  const images = new Set(record.images);
  /** @type {Set<string>} */
  const checked = new Set();

  /** @type {(id: string) => Promise<void>} */
  async function checkPaths(id) {
    const built = record.staticPaths[id];
    if (!built || checked.has(id)) return;
    const route = routeOf(app, id);
    const { keyed } = await parts.callGetStaticPaths({
      ...app.pathOptions,
      route,
      mod: await app.moduleOf(route),
    });
    const odd = built.find((it) => !keyed.has(it));
    if (odd !== undefined || keyed.size !== built.length) {
      const added = [...keyed.keys()].find((it) => !built.includes(it));
      const change = odd === undefined ? `adds ${added}` : `drops ${odd}`;
      throw onlyByRebuild(
        `getStaticPaths in ${route.component} now ${change}, and pages cannot come or go at start`,
      );
    }
    checked.add(id);
  }

  /** @param {Page} page */
  async function render(page) {
    if (page.addressList) return { [page.files[0]]: withOrigin(page.addressList, record.site) };
    // The list of pages stands for the routes that gave none. Any other is checked with its pages.
    const ids = page.route ? [page.route] : idleRoutes(record.staticPaths);
    for (const id of ids) await checkPaths(id);
    if (!page.route) return {};
    // A build asks for its pages at the origin of `site`.
    const url = new URL(record.site ?? page.url).origin + page.path;
    const response = await app.render(new Request(url), routeOf(app, page.route), page);
    const body = await bodyOf(response, url, record, parts);
    const missing = imagesIn(body.toString(), record.assets).find((it) => !images.has(it));
    if (missing)
      throw onlyByRebuild(`it now needs ${missing}, an image that the build did not make`);
    return { [page.files[0]]: body };
  }

  return (page) =>
    scope.run(
      { staticImages: [], referencedImages: new Set() },
      render,
      /** @type {Page} */ (page),
    );
}

/**
 * A sitemap or robots.txt of the build, for the site at `site`.
 * @type {(built: NonNullable<Page["addressList"]>, site: string | undefined) => string}
 */
function withOrigin({ text, origin }, site) {
  if (!site) throw onlyByRebuild("without a value for Astro's `site`, a build does not write it");
  // A host's name may hold `&`, which XML must escape.
  return text.split(`${origin}/`).join(`${new URL(site).origin.replaceAll("&", "&amp;")}/`);
}

/** @type {(app: App, id: string) => Route} */
const routeOf = (app, id) =>
  /** @type {Route} */ (
    app.routes.flatMap((it) => [it, ...it.fallbackRoutes]).find((it) => idOf(it) === id)
  );

/**
 * The file that Astro writes for a response.
 * @type {(response: Response, url: string, record: Record, parts: Parts) => Promise<Buffer>}
 */
async function bodyOf(response, url, { site, compressHTML, redirectPage }, { redirectTemplate }) {
  const { status, body, headers } = response;
  const isRedirect = status >= 300 && status < 400;
  if (body && (!isRedirect || redirectPage)) return Buffer.from(await response.arrayBuffer());
  const location = headers.get("location");
  if (!isRedirect || !location) throw onlyByRebuild(`it now answers ${status} with no body`);
  const absoluteLocation = site ? new URL(location, site) : location;
  const html = redirectTemplate({
    status,
    absoluteLocation,
    // Its name in the first releases of Astro 5.
    location: absoluteLocation,
    relativeLocation: location,
    from: new URL(url).pathname,
  });
  return Buffer.from(compressHTML ? html.replaceAll("\n", "") : html);
}

/**
 * Astro 7 links to the images that a build makes, and not to its image endpoint, only in this scope.
 * @type {AsyncLocalStorage<object>}
 */
const scope = new AsyncLocalStorage();
Object.assign(globalThis, { [Symbol.for("astro:render-scope")]: scope });
