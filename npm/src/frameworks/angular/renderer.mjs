// Renders a prerendered page again at start, in the same way as the builder's render worker. This file
// is copied into the build, beside the server files that the worker used.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs/promises";
import http from "node:http";
import path from "node:path";

/** @import { Plan, Prerender } from "./types.js" */
/** @import { Render, SetUp } from "../../server/types.js" */

const SECONDS = 30;

/**
 * Loads the app's server. Express lists all of `process.env` as it loads. That must not count as a read
 * of every variable, or any change would render every page again.
 * @type {(folder: string, unwatched: object) => Promise<any>}
 */
async function loadServer(folder, unwatched) {
  const { env } = process;
  process.env = new Proxy(/** @type {typeof env} */ (unwatched), {
    get: (_, name) => Reflect.get(env, name),
    set: (_, name, value) => Reflect.set(env, name, value),
  });
  return import(`./${folder}/server.mjs`).finally(() => (process.env = env));
}

/**
 * Starts the app's own server, because a page may call its routes while it renders. Returns its origin.
 * @type {(prerender: Prerender, unwatched: object) => Promise<string>}
 */
async function originOf({ folder, launchesServer }, unwatched) {
  const { reqHandler: handle } = launchesServer ? await loadServer(folder, unwatched) : {};
  if (!handle?.__ng_node_request_handler__) return "http://ng-localhost";
  const server = http.createServer((request, response) => {
    const fail = () => response.writeHead(500).end("Internal Server Error.");
    Promise.resolve(handle(request, response, fail)).catch(fail);
  });
  await once(server.listen(0, "localhost").unref(), "listening");
  return `http://localhost:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
}

/**
 * @param {Plan} plan
 * @param {Parameters<SetUp>[0]} surroundings
 * @returns {Render}
 */
export function renderer({ prerenders, outputMode, list, redirect }, { dir, unwatched }) {
  process.env.NG_ALLOWED_HOSTS = "localhost";
  /** @type {Map<Prerender, Promise<{ origin: string, main: any }>>} */
  const loaded = new Map();
  /** @type {{ origin: string, prerender: Prerender } | undefined} */
  let current;

  const { fetch } = globalThis;
  globalThis.fetch = async (input, init) => {
    const url = new URL(input instanceof Request ? input.url : input, current?.origin);
    if (url.origin !== current?.origin) return fetch(input, init);
    const asset = current.prerender.assets[decodeURIComponent(url.pathname)];
    if (asset) {
      const bytes = await fs.readFile(path.join(dir, asset.file));
      return new Response(bytes, { headers: asset.type ? { "content-type": asset.type } : {} });
    }
    // The app's own server has the new values, so its recorded answer must not be replayed. A random
    // fragment makes this request match none.
    url.hash = randomUUID();
    return fetch(input instanceof Request ? new Request(url, input) : url, init);
  };

  /** @param {Prerender} prerender */
  async function enter(prerender) {
    const load = async () => {
      const origin = await originOf(prerender, unwatched);
      current = { origin, prerender };
      return { origin, main: await import(`./${prerender.folder}/main.server.mjs`) };
    };
    const loading = loaded.get(prerender) ?? load();
    loaded.set(prerender, loading);
    const { origin, main } = await loading;
    current = { origin, prerender };
    return { origin, main, signal: AbortSignal.timeout(SECONDS * 1000) };
  }

  /** @param {Prerender} prerender */
  async function routesOf(prerender) {
    const { origin, main, signal } = await enter(prerender);
    // The builder does this in another worker, before it knows the routes.
    const manifest = (await import(`./${prerender.folder}/angular-app-manifest.mjs`)).default;
    const { routeTree, errors } = await main.ɵextractRoutesAndCreateRouteTree({
      url: new URL(origin),
      manifest: { ...manifest, routes: undefined },
      invokeGetPrerenderParams: outputMode !== undefined,
      includePrerenderFallbackRoutes: outputMode === "server",
      signal,
    });
    if (errors.length > 0) throw new Error(errors.join("\n"));
    return JSON.stringify(routeTree.toObject());
  }

  return async (page) => {
    if (page.path === list) {
      /** @type {Record<string, string>} */
      const lists = {};
      for (const it of prerenders.filter((it) => it.listsRoutes))
        lists[it.folder] = await routesOf(it);
      return lists;
    }
    const { origin, main, signal } = await enter(prerenders[Number(page.prerender)]);
    const app = main.ɵgetOrCreateAngularServerApp({ allowStaticRouteRender: true });
    /** @type {Response | null} */
    const response = await app.handle(new Request(origin + page.path, { signal }));
    if (!response) throw new Error("the app gives nothing for it");
    const target = response.headers
      .get("location")
      ?.replace(/[&<>"']/g, (it) => `&#${it.charCodeAt(0)};`);
    return { [page.files[0]]: target ? redirect.join(target) : await response.text() };
  };
}
