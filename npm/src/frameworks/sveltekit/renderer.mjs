// Renders a page with SvelteKit's server, set up as it is while a build prerenders.

import fs from "node:fs";
import path from "node:path";

/** @import { Render, SetUp } from "../../server/types.js" */

/** @typedef {() => Promise<any>} Load */
/**
 * @typedef {object} Settings
 * @property {string} list The path that asks for the list of pages.
 * @property {string} base
 * @property {string} prefix The folder of the prerendered files, inside the build.
 * @property {string} origin
 * @property {string} appDir
 * @property {string} built The folder of the server's build, from the project's.
 * @property {string} assets The folder of the static files, from the project's.
 * @property {string} [publicPrefix]
 * @property {string} [privatePrefix]
 */

/**
 * A view of the variables that start with `wanted` and not with `other`. Each read goes to
 * `process.env`, where we track it.
 * @type {(wanted?: string, other?: string) => object}
 */
function viewOfEnv(wanted = "", other = "") {
  const has = (/** @type {string | symbol} */ name) =>
    typeof name === "string" && name.startsWith(wanted) && !(other && name.startsWith(other));
  return new Proxy(
    {},
    {
      get: (_, name) => (has(name) ? Reflect.get(process.env, name) : undefined),
      has: (_, name) => has(name) && name in process.env,
      ownKeys: () => Object.keys(process.env).filter(has),
      getOwnPropertyDescriptor: (_, name) =>
        has(name) ? Reflect.getOwnPropertyDescriptor(process.env, name) : undefined,
    },
  );
}

/**
 * SvelteKit reads all declared variables at once, to validate them. These getters read
 * `process.env` again on each use, so that a page counts as reading only the variables that it
 * uses.
 * @param {any} declared The generated module that holds the variables.
 */
function trackReads(declared) {
  for (const key of ["rendered_env", "explicit_public_env", "dynamic_private_env"]) {
    for (const [name, value] of Object.entries(declared?.[key] ?? {})) {
      const get = () => (Reflect.get(process.env, name), value);
      Object.defineProperty(declared[key], name, { get, set() {} });
    }
  }
}

/** @type {(text: string) => string} */
const redirectTo = (location) => {
  const script = JSON.stringify(location).replaceAll("<", "\\u003C");
  const attribute = location.replace(/[&"]/g, (it) => (it === "&" ? "&amp;" : "&quot;"));
  return `<script>location.href=${script};</script><meta http-equiv="refresh" content="0;url=${attribute}">`;
};

/**
 * @param {Parameters<SetUp>[0]} options
 * @param {Settings} settings
 * @param {{ manifest: Load, index: Load, internal?: Load, env?: Load }} load
 * @returns {Promise<Render>}
 */
export async function renderer({ root, unwatched }, settings, load) {
  const { base, prefix, origin, appDir, built, assets, publicPrefix, privatePrefix } = settings;
  const env = { ...unwatched };
  /** @param {string} file */
  const read = (file) => new Blob([fs.readFileSync(path.join(root, built, file))]).stream();
  const { manifest } = await load.manifest();
  const internal = await load.internal?.();
  internal?.set_building?.();
  internal?.set_prerendering?.();
  const index = await load.index();

  /** @type {any} */
  let server;
  if (index.configure) {
    server = await index.configure({ building: true, prerendering: true, env, manifest, read });
    trackReads(await load.env?.());
    await server.init();
  } else {
    server = new index.Server(manifest);
    const declared = await load.env?.();
    // `init` sets the variables at once, and loads the app's hooks later. Replace the variables in
    // between.
    const ready = server.init({ env, read });
    trackReads(declared);
    internal.set_public_env(viewOfEnv(publicPrefix, privatePrefix));
    internal.set_private_env(viewOfEnv(privatePrefix, publicPrefix));
    await ready;
  }

  async function listed() {
    const { routes, nodes } = manifest._ ?? manifest;
    const lists = [];
    for (const { id, page, endpoint } of routes) {
      if (!id.includes("[")) continue;
      const node = page && (await nodes[page.leaf]());
      const entries =
        node?.universal?.entries ?? node?.server?.entries ?? (await endpoint?.())?.entries;
      if (entries) lists.push([id, await entries()]);
    }
    return JSON.stringify(lists);
  }

  /** @type {Record<string, string | Uint8Array>} */
  let files;
  /** @type {(address: string, response: Response, body: string | Uint8Array, name?: string) => void} */
  function save(address, { status, headers }, body, name) {
    const location = status >= 300 && status < 400 && headers.get("location");
    if (!location && status !== 200) return;
    const bare = decodeURI(address).slice(base.length + 1);
    const isHtml = location || headers.get("content-type")?.startsWith("text/html");
    const file =
      isHtml && !bare.endsWith(".html") ? `${bare.replace(/(^|\/)$/, "$1index")}.html` : bare;
    if (headers.has("x-sveltekit-normalize")) return;
    files[name ?? path.posix.join(prefix, file)] ??= location ? redirectTo(location) : body;
  }

  return async (page) => {
    if (page.path === settings.list) return { list: await listed() };
    files = {};
    const address = page.isFallback ? "/[fallback]" : encodeURI(page.path);
    const dependencies = new Map();
    const response = await server.respond(new Request(origin + address), {
      getClientAddress() {
        throw new Error("a prerendered page has no client address");
      },
      prerendering: {
        fallback: page.isFallback,
        dependencies,
        remote_responses: new Map(),
        resolved_route_ids: new Set(),
      },
      read: (/** @type {string} */ file) =>
        fs.readFileSync(path.join(root, file.startsWith(appDir) ? built : assets, file)),
    });
    save(address, response, new Uint8Array(await response.arrayBuffer()), page.files[0]);
    if (!files[page.files[0]]) throw new Error(`its status is ${response.status}`);
    for (const [fetched, it] of dependencies) {
      const body = it.body ?? new Uint8Array(await it.response.arrayBuffer());
      save(new URL(fetched, origin).pathname, it.response, body);
    }
    return files;
  };
}
