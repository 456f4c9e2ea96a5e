// A static host that has nothing to do with unbake, for serving plain builds.

import { once } from "node:events";
import http from "node:http";
import path from "node:path";
import { unescape } from "node:querystring";
import { readTree } from "./folders.js";
import { defer } from "./scope.js";

/** @import { Scope } from "./scope.js" */

/** @type {Record<string, string>} */
const TYPES = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".mjs": "text/javascript; charset=utf-8",
  ".css": "text/css",
  ".json": "application/json",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
  ".wasm": "application/wasm",
};

/**
 * The file that answers `route`, and the status to send it with.
 * @param {Record<string, Buffer>} files
 * @param {string} route
 * @param {boolean} wantsPage
 * @returns {[name: string, status: number]}
 */
function find(files, route, wantsPage) {
  const names = [route, `${route.replace(/\/$/, "")}.html`, path.posix.join(route, "index.html")];
  const found = names.find((name) => Object.hasOwn(files, name));
  if (found) return [found, 200];
  if (!wantsPage) return ["", 404];
  if (files["200.html"]) return ["200.html", 200];
  // Single-page apps copy their page to 404.html for hosts that have no other fallback.
  const isCopy = files["index.html"] && files["404.html"]?.equals(files["index.html"]);
  if (files["404.html"] && !isCopy) return ["404.html", 404];
  return ["index.html", files["index.html"] ? 200 : 404];
}

/**
 * Serves `dir` under the path `mount` until `t` ends. Returns the origin.
 * `addsSlash` redirects `/about` to `/about/` if that is a folder, as nginx and Caddy do.
 * @param {Scope} t
 * @param {string} dir
 */
export async function plainHost(t, dir, mount = "", { port = 0, addsSlash = false } = {}) {
  const files = readTree(dir);
  const server = http.createServer((request, response) => {
    const { pathname, search } = new URL(`http://localhost${request.url}`);
    const route = pathname.startsWith(mount) ? pathname.slice(mount.length + 1) : "outside";
    const wantsPage = Boolean(request.headers.accept?.includes("text/html"));
    const [name, status] = find(files, unescape(route), wantsPage);
    if (addsSlash && name === `${unescape(route)}/index.html`) {
      return void response.writeHead(301, { location: `${pathname}/${search}` }).end();
    }
    response.writeHead(status, {
      "content-type": TYPES[path.extname(name)] ?? "application/octet-stream",
      "access-control-allow-origin": "*",
    });
    response.end(files[name]);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  defer(t, () => server.close().closeAllConnections());
  return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
}
