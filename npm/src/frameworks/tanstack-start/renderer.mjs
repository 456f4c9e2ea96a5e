// Asks the app's request handler for a page, with the request that the build made.

/** @import { Render } from "../../server/types.js" */

/**
 * @param {() => Promise<{ default: { fetch: typeof fetch } }>} load
 * @returns {Promise<Render>}
 */
export async function renderer(load) {
  process.env.TSS_PRERENDERING = "true";
  const { default: handler } = await load();
  let origin = "";
  // Answer a page's requests to its own origin with this handler, as happened during the build.
  const outward = globalThis.fetch;
  globalThis.fetch = (input, init) => {
    const address = input instanceof Request ? input.url : String(input);
    const isOwn = origin && address.startsWith(`${origin}/`);
    return isOwn ? handler.fetch(new Request(input, init)) : outward(input, init);
  };
  return async ({ url, headers, files }) => {
    origin = new URL(String(url)).origin;
    const response = await handler.fetch(
      new Request(String(url), { headers: /** @type {any} */ (headers) }),
    );
    if (!response.ok) throw new Error(`its status is ${response.status}`);
    const text = await response.text();
    return Object.fromEntries(files.map((name) => [name, text]));
  };
}
