// One address whose server a test can replace, and two releases of a real app to deploy there.

import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { folder, toolchain } from "./folders.js";
import { defer } from "./scope.js";

/** @import { Scope } from "./scope.js" */
/** @typedef {{ path: string, coding?: string, bytes: number, headBytes: number }} Answer */

/**
 * A load balancer. `deploy` sends its requests to another server, and starts a new list of `answers`.
 * @param {Scope} t
 */
export async function balancer(t) {
  let target = "";
  const agent = new http.Agent({ keepAlive: true });
  const server = http.createServer((request, response) => {
    const [{ method, headers, url = "" }, { answers }] = [request, self];
    const onward = http.request(target + url, { method, headers, agent }, (reply) => {
      const headBytes = reply.rawHeaders.join(": ").length;
      const answer = { path: url, coding: reply.headers["content-encoding"], bytes: 0, headBytes };
      answers.push(answer);
      reply.on("data", (chunk) => (answer.bytes += chunk.length));
      reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers));
    });
    request.pipe(onward.on("error", () => response.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  defer(t, () => (agent.destroy(), server.close().closeAllConnections()));
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  const self = {
    url: `http://127.0.0.1:${port}`,
    /** @type {Answer[]} */
    answers: [],
    /** @param {string} origin */
    deploy(origin) {
      [target, self.answers] = [origin, []];
    },
  };
  return self;
}

/** n8n's token for its base path, which its bundler has percent-encoded in places. */
const BASE_PATH = /\/(\{\{|%7B%7B)BASE_PATH(\}\}|%7D%7D)\//g;

/**
 * A folder that holds n8n's editor 2.40.2 as `one` and 2.40.3 as `two`, as n8n's server fills them.
 * @param {Scope} t
 */
export async function n8nReleases(t) {
  const [dir, installed] = [folder(t), await toolchain("n8n")];
  for (const release of ["one", "two"]) {
    const site = path.join(dir, release);
    fs.cpSync(`${installed}/node_modules/n8n-${release}/dist`, site, { recursive: true });
    for (const name of fs.readdirSync(site, { recursive: true, encoding: "utf8" })) {
      const text = /\.(html|js|css)$/.test(name) ? fs.readFileSync(`${site}/${name}`, "utf8") : "";
      const filled = text.replace(BASE_PATH, "/").replace("%CONFIG_TAGS%", "");
      if (filled !== text) fs.writeFileSync(`${site}/${name}`, filled);
    }
  }
  return dir;
}

/**
 * Writes `NAME.br` beside each of these files of `site`.
 * @param {string} site
 * @param {string[]} names
 * @param {number} quality
 */
export async function precompress(site, names, quality) {
  const params = { [zlib.constants.BROTLI_PARAM_QUALITY]: quality };
  const compress = async (/** @type {string} */ file) => {
    const bytes = await promisify(zlib.brotliCompress)(fs.readFileSync(file), { params });
    fs.writeFileSync(`${file}.br`, bytes);
  };
  await Promise.all(names.map((name) => compress(path.join(site, name))));
}

/**
 * The page of an n8n release, and the scripts and styles that it names.
 * @param {string} site
 */
export const filesOfPage = (site) => [
  "index.html",
  ...new Set(fs.readFileSync(`${site}/index.html`, "utf8").match(/assets\/[^"]+/g)),
];

/**
 * Opens n8n's editor. With no backend, it gets as far as its sign-in form, which is a lazy route.
 * @param {import("playwright-core").Page} page
 * @param {string} url
 */
export async function openN8n(page, url) {
  await page.goto("about:blank");
  await page.goto(url, { waitUntil: "networkidle", timeout: 300_000 });
  await page.getByText("Forgot my password").waitFor({ timeout: 300_000 });
  // A font that is cut off here would be counted in the next visit.
  await page.evaluate("document.fonts.ready.then(() => {})");
}
