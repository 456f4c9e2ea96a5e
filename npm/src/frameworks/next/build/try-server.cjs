// A script that starts the new build's server on a loopback port, overlays some files as a start
// does, and checks the responses. That shows whether this Next.js still works as our server code
// expects. It requests only prerendered pages, and switches off the app's instrumentation,
// middleware and rewrites.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { CODE } = require("../../../core/carry.cjs");
const { readJson, readText, write } = require("../../../core/files.cjs");
const { replyToParent } = require("../../../server/child.cjs");

/** @typedef {{ dir: string, routes: import("../replay/types.js").RecordedPages["routes"] }} Task */

const MARK = "unbake-rehearsal";
const SECONDS = 120;

/** @type {Task} */
const { dir, routes } = JSON.parse(fs.readFileSync(0, "utf8"));
const inBuild = (/** @type {string} */ name) => path.join(dir, name);
const carried = (/** @type {string} */ name) => require(path.join(dir, CODE, name));
const { overlay } = carried("server/overlay.cjs");
const { root, next, settings } = carried("frameworks/next/server/prepare.cjs").open(dir);

/** @type {(file: string, content: string | object) => void} */
function replace(file, content) {
  const bytes = Buffer.from(typeof content === "string" ? content : JSON.stringify(content));
  overlay(file, () => bytes);
}

/** @returns {Promise<string>} Its origin. */
async function startServer() {
  const { config } = readJson(inBuild("required-server-files.json"));
  for (const holder of [config, config.experimental]) holder.cacheHandlers &&= {};
  config.cacheHandler = undefined;
  config.experimental.preloadEntriesOnStart = false;
  replace(inBuild(".unbake/manifest.json"), { vars: {}, wholeEnv: [], prefixes: [] });
  replace(inBuild("server/instrumentation.js"), "");
  replace(inBuild("server/middleware-manifest.json"), { middleware: {}, functions: {} });
  replace(inBuild("server/functions-config-manifest.json"), { functions: {} });
  const header = { source: "/:path*", regex: "^.*$", headers: [{ key: MARK, value: "1" }] };
  const ownRoutes = readJson(inBuild("routes-manifest.json"));
  const rewrites = { beforeFiles: [], afterFiles: [], fallback: [] };
  const changed = { ...ownRoutes, headers: [header], redirects: [], rewrites };
  replace(inBuild("routes-manifest.json"), changed);

  // This is what server.js does.
  process.chdir(root);
  process.env.NODE_ENV = "production";
  process.env.__NEXT_PRIVATE_STANDALONE_CONFIG = JSON.stringify(config);
  carried("frameworks/next/server/preload.cjs");
  require(`${next}/server/require-hook.js`);
  const options = { dir: root, isDev: false, config, hostname: "127.0.0.1", port: 0 };
  await require(`${next}/server/lib/start-server.js`).startServer(options);
  return `http://127.0.0.1:${process.env.PORT}`;
}

/** For each router, a page that Next.js sends from its file, with none of the app's code. */
function staticPages() {
  const { normalizePagePath } = require(`${next}/shared/lib/page-path/normalize-page-path.js`);
  const cached = readJson(inBuild("prerender-manifest.json")).routes;
  const all = Object.values(routes).flatMap(({ isApp, paths }) =>
    paths.map(({ path: url }) => {
      const stem = `server/${isApp ? "app" : "pages"}${normalizePagePath(url)}`;
      return { url, isApp, stem, isCached: url in cached };
    }),
  );
  /** @param {(typeof all)[number]} page */
  const isPlain = ({ url, stem }) =>
    /^\/(?!_|404$|500$)[\w/-]*$/.test(url) &&
    !cached[url]?.initialRevalidateSeconds &&
    fs.existsSync(inBuild(`${stem}.html`)) &&
    !/"(postponed|status)":(?!200)/.test(readText(inBuild(`${stem}.meta`)));
  return [true, false].flatMap(
    (isApp) => all.find((it) => it.isApp === isApp && isPlain(it)) ?? [],
  );
}

/** @returns {Promise<string | undefined>} What this Next.js does differently. */
async function findFault() {
  const origin = await startServer();
  /** @param {string} url */
  const get = (url) =>
    fetch(origin + (settings.basePath + url).replace(/(?<=.)\/$/, ""), {
      redirect: "manual",
      signal: AbortSignal.timeout(SECONDS * 1000),
    });
  const script = await get(carried("frameworks/next/server/env-file.cjs").ENV_PATH);
  if (!(await script.text()).startsWith(`globalThis.${settings.global}`)) {
    return "its server finds its files in another way";
  }
  if (!script.headers.has(MARK)) return "its server reads its routes in another way";

  const inject = carried("frameworks/next/server/browser.cjs").injector(settings, "{}");
  const [cache] = fs.readdirSync(inBuild("cache/unbake"));
  for (const { url, stem, isCached } of staticPages()) {
    const built = readText(inBuild(`${stem}.html`));
    // A page that Next.js can revalidate must be read from this environment's cache before the
    // build's folder.
    const file = inBuild(`${isCached ? `cache/unbake/${cache}/` : ""}${stem}.html`);
    if (isCached) write(file, built);
    replace(file, built + MARK);
    const page = await (await get(url)).text();
    if (typeof inject(page) === "string") return "its server sends pages in another way";
    if (page.endsWith(built.slice(-200))) return "its server reads pages in another way";
  }
  return undefined;
}

replyToParent(async () => ({ fault: await findFault() }));
