// Asks a server build for a page as `react-router build` does.

/** @import { Render } from "../../server/types.js" */

const ORIGIN = "http://localhost";
/** `react-router build` passes a page's data to its render in a header, up to this length. */
const LONGEST_DATA = 8 * 1024;

/** @param {string} text */
const escaped = (text) => text.replace(/[&"<>]/g, (it) => `&#${it.charCodeAt(0)};`);

/**
 * @param {any} router The package.
 * @param {any} build
 * @returns {Render}
 */
export function renderer(router, build) {
  process.env.IS_RR_BUILD_REQUEST = "yes";
  const handle = router.createRequestHandler(build, "production");
  const all = /** @type {any[]} */ (Object.values(build.routes));
  /** @type {(parentId?: string) => object[]} */
  const routesUnder = (parentId) =>
    all
      .filter((it) => (it.parentId || undefined) === parentId)
      .map(({ id, path, index }) => ({
        id,
        path,
        index,
        children: index ? undefined : routesUnder(id),
      }));

  /** @type {(address: string, headers?: object) => Promise<Buffer>} */
  async function get(address, headers = { "X-React-Router-Prerender": "yes" }) {
    const response = await handle(new Request(ORIGIN + address, { headers: { ...headers } }));
    const location = response.status >= 300 && response.headers.get("location");
    if (location) {
      const refresh = `${response.status === 302 ? 2 : 0};url=${escaped(location)}`;
      return Buffer.from(`<!doctype html><meta http-equiv="refresh" content="${refresh}">`);
    }
    if (response.status > 202) throw new Error(`its status is ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  }

  return async ({ path, files: [file, dataFile], data, isResource, isFallback }) => {
    if (isFallback)
      return { [file]: await get(build.basename, { "X-React-Router-SPA-Mode": "yes" }) };
    const leaf =
      isResource && router.matchRoutes(routesUnder(), path, build.basename).at(-1).route.id;
    const loaded =
      data && (await get(leaf ? `${data}?_routes=${encodeURIComponent(leaf)}` : `${data}`));
    const handedOn = loaded && !isResource ? encodeURI(String(loaded)) : "";
    const headers = {
      "X-React-Router-Prerender": "yes",
      ...(handedOn &&
        handedOn.length < LONGEST_DATA && { "X-React-Router-Prerender-Data": handedOn }),
    };
    const page = await get(path.replace(/\/?$/, isResource ? "" : "/"), headers);
    return { [file]: page, ...(loaded ? { [dataFile]: /** @type {Buffer} */ (loaded) } : {}) };
  };
}
