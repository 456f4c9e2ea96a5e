// Assembles the record of the prerendered routes from the workers' notes.
"use strict";

const path = require("node:path");
const { filesIn, readJson, readText } = require("../../../core/files.cjs");
const { readNotes } = require("./plan.cjs");
const { readManifest } = require("./sources.cjs");

/** @import { RecordedPages } from "../replay/types.js" */

/** The error pages that Next.js may copy from the App Router, over those of the Pages Router. */
const COPIES = {
  "server/pages/404.html": "server/app/_not-found.html",
  "server/pages/500.html": "server/app/_global-error.html",
};

/**
 * @param {string} dir The build's folder.
 * @returns {Omit<RecordedPages, "files">}
 */
function prerendered(dir) {
  const { dynamicRoutes } = readJson(path.join(dir, "prerender-manifest.json"));
  const names = readManifest(path.join(dir, "app-path-routes-manifest.json"));
  const failed = new Set(readNotes("failed"));
  /** @type {RecordedPages["routes"]} */
  const routes = {};
  /** @param {string} id */
  const route = (id) => {
    const [isApp, page] = [id.startsWith("app/"), id.slice(id.indexOf("/"))];
    const name = (isApp && names[page]) || page;
    return (routes[id] ??= { name, isApp, paths: [], toleratesFailure: failed.has(id) });
  };
  for (const { id, entry } of readNotes("page")) route(id).paths.push(entry);
  for (const { id, name, options } of readNotes("listing")) {
    if (name in dynamicRoutes) route(id).listing = options;
  }
  const read = (/** @type {string} */ name) => readText(path.join(dir, name));
  const copies = Object.entries(COPIES).filter(([copy, it]) => read(it) && read(it) === read(copy));
  const [{ env, cwd }] = readNotes("worker");
  const [input = {}] = readNotes("input");
  const [modules = "{}"] = readNotes("pages");
  return {
    input,
    env,
    cwd,
    modules: JSON.parse(modules),
    routes,
    copies: Object.fromEntries(copies),
  };
}

/**
 * The text of the pages that were prerendered, one file at a time.
 * @param {string} dir The build's folder.
 */
function* builtPages(dir) {
  for (const file of filesIn(path.join(dir, "server"), /\.(html|body)$/)) yield readText(file);
}

module.exports = { builtPages, prerendered };
