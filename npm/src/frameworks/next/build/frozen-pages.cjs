// Finds the pages of a static export whose HTML depends on a variable. An export has no server to
// render them again, so they keep the build's values.
"use strict";

const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { readText } = require("../../../core/files.cjs");
const { some } = require("../../../core/problem.cjs");
const { isPublic } = require("../server/names.cjs");
const { readNotes } = require("./plan.cjs");
const { readManifest } = require("./sources.cjs");

/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */
/** @import { Read } from "../../../server/replay/reads.cjs" */

const PAGES_SHOWN = 3;

/**
 * The compiled files that each page loads.
 * @param {string} dir The build's folder.
 * @returns {Map<string, Set<string>>}
 */
function filesByPage(dir) {
  const server = path.join(dir, "server");
  /** @param {string} module */
  const loadedBy = (module) => {
    const file = path.join(server, module.replace(/\.html$/, ".js"));
    const text = [file, file.replace(/\.js$/, "_client-reference-manifest.js")]
      .map(readText)
      .join();
    const named = text.match(/(?<="server\/)chunks\/[^"]+/g) ?? [];
    const ids = /\.X\(0,\s*\[([\d,\s]*)\]/.exec(text)?.[1].match(/\d+/g) ?? [];
    // Turbopack names a page's chunks, and webpack numbers them.
    const chunks = [...named, ...ids.map((id) => `chunks/${id}.js`)];
    return [file, ...chunks.map((it) => path.join(server, it))];
  };
  const routes = readManifest(path.join(dir, "app-path-routes-manifest.json"));
  const found = new Map();
  for (const [entry, module] of Object.entries(readManifest(`${server}/app-paths-manifest.json`))) {
    found.set(routes[entry], new Set([...(found.get(routes[entry]) ?? []), ...loadedBy(module)]));
  }
  const around = ["pages/_app.js", "pages/_document.js"].flatMap(loadedBy);
  for (const [page, module] of Object.entries(readManifest(`${server}/pages-manifest.json`))) {
    if (!page.startsWith("/_")) found.set(page, new Set([...around, ...loadedBy(module)]));
  }
  return found;
}

/**
 * Also marks each of their variables as fixed.
 * @param {Capture} capture
 * @param {Plan} plan
 * @returns {Record<string, string[]>} The variables that each page read while it was prerendered.
 */
function frozenPages({ mentions, findings, samples }, plan) {
  const loads = filesByPage(plan.dir);
  const names = readManifest(path.join(plan.dir, "app-path-routes-manifest.json"));
  /** @type {Map<string, Set<string>>} */
  const pagesOf = new Map();
  for (const { name: key, route, file, isLoading } of /** @type {Read[]} */ (readNotes("read"))) {
    const name = plan.names[key]?.variable ?? key;
    // Libraries look at variables of their own, such as FORCE_COLOR.
    if (!(isPublic(name) || name in samples || mentions.has(name))) continue;
    const own = route?.slice(route.indexOf("/"));
    const page = !isLoading && own && (route?.startsWith("app/") ? names[own] : own);
    const module = file.startsWith("file:") ? fileURLToPath(file) : file;
    const pages = page ? [page] : [...loads].filter(([, it]) => it.has(module)).map(([it]) => it);
    const shown = pages
      .filter((it) => it !== "/_global-error")
      .map((it) => (it.startsWith("/_") ? "/404" : it));
    if (shown.length > 0) pagesOf.set(name, new Set([...(pagesOf.get(name) ?? []), ...shown]));
  }

  /** @type {Record<string, string[]>} */
  const frozen = {};
  for (const name of [...pagesOf.keys()].sort()) {
    const pages = [...(pagesOf.get(name) ?? [])].sort();
    for (const page of pages) (frozen[page] ??= []).push(name);
    const reason = `the exported HTML of ${some(pages, PAGES_SHOWN)} was rendered with it`;
    // A client component renders again in the browser, so the page may well end up right.
    findings.fix(name, reason, false);
  }
  return frozen;
}

module.exports = { frozenPages };
