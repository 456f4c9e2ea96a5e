// Asks Nitro's prerenderer for a page as `nuxt build` does, and then for the data that go with it.

import Module from "node:module";
import { join } from "node:path";

/** @import { Render } from "../../server/types.js" */

const ISLAND = /\/__nuxt_island\//;

/**
 * @param {(path: string, options: object) => Promise<Response>} localFetch
 * @param {string} dir The build's folder.
 * @param {object} build
 * @param {string} build.base
 * @param {Record<string, string>} build.files The files of payloads and islands, by their routes.
 * @param {string} [build.packages] The folder in `dir` to which Nitro copies its server's packages.
 * @returns {Render}
 */
export function renderer(localFetch, dir, { base, files, packages }) {
  // A native package cannot be bundled. Where the server has it too, `require` finds it there.
  if (packages) {
    process.env.NODE_PATH = join(dir, packages);
    /** @type {any} */ (Module)._initPaths?.();
  }

  /** @param {string} route */
  async function get(route) {
    const encoded = encodeURI(route);
    const path = encoded.startsWith(base) ? encoded : base + encoded.slice(1);
    const response = await localFetch(path, { headers: { "x-nitro-prerender": encoded } });
    const { status, statusText } = response;
    if (status !== 200 && (status < 301 || status > 308)) {
      throw new Error(`${route} answers ${status} ${statusText}`);
    }
    return response;
  }

  return async ({ route, files: [file] }) => {
    const response = await get(String(route));
    const found = { [file]: Buffer.from(await response.arrayBuffer()) };
    const hints = response.headers.get("x-nitro-prerender")?.split(",") ?? [];
    const routes = hints.map((it) => decodeURI(decodeURIComponent(it.trim())));
    const payload = String(route).replace(/\/?$/, "/_payload.json");
    for (const hint of new Set([...routes, payload])) {
      if (files[hint]) found[files[hint]] = Buffer.from(await (await get(hint)).arrayBuffer());
      else if (ISLAND.test(hint)) {
        const message = `it now needs ${hint}, which the build did not make`;
        throw Object.assign(new Error(message), { needsRebuild: true });
      }
    }
    return found;
  };
}
