// Next.js drops the module of a Pages Router page once it has its HTML. We keep the module, and a
// recipe from which `server/static-pages.cjs` renders it again.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readPlan, tell, told } = require("./plan.cjs");
const { asPage } = require("./prerender.cjs");
const { readText } = require("./sources.cjs");

/** @import { Hook } from "./plan.cjs" */
/** @import { Recipes } from "../server/types.js" */

/** The render options that the server supplies itself, or that must not be copied about. */
const NOT_KEPT =
  /^(App|Document|Component|ComponentMod|routeModule|incrementalCache|previewProps|distDir|dir|serverActionsManifest|clientReferenceManifest)$/;

/** @param {string} dir The build's folder. */
function keepModules(dir) {
  const { unlink } = fs.promises;
  const pages = path.join(dir, "server/pages", path.sep);
  fs.promises.unlink = async (file) => {
    if (!String(file).startsWith(pages) || !String(file).endsWith(".js")) await unlink(file);
  };
}

/** @type {(hook: Hook, options: object) => unknown} */
const collectBuildTraces = ({ original }, options) => original({ ...options, staticPages: [] });

/** @type {(hook: Hook, ...parameters: unknown[]) => unknown} */
const copyTracedFiles = ({ original }, ...parameters) =>
  original(...parameters.map((it) => (it instanceof Set ? new Set() : it)));

/**
 * @param {Hook} hook
 * @param {any[]} parameters
 */
function render({ original, next }, ...parameters) {
  const [request, response, page, query, options, sharedContext, renderContext] = parameters;
  const plan = readPlan();
  if (!plan) return original(...parameters);
  const isFallback = Boolean(renderContext?.isFallback ?? query.__nextFallback);
  if (!plan.isExport && (isFallback || !options.getStaticProps)) {
    const { getRequestMeta } = require(`${next}/server/request-meta.js`);
    tell("recipe", {
      ...{ page, query, sharedContext, renderContext },
      url: request.url,
      status: response.statusCode,
      localeDomain: Boolean(getRequestMeta(request, "isLocaleDomain")),
      options: Object.fromEntries(Object.entries(options).filter(([key]) => !NOT_KEPT.test(key))),
    });
  }
  return asPage(page, () => original(...parameters));
}

/**
 * Next.js copies the App Router's error pages over those of the Pages Router.
 * @param {string} dir The build's folder.
 * @param {string} file
 */
function isCopyFromApp(dir, file) {
  /** @param {string} name */
  const read = (name) => readText(path.join(dir, name));
  return (
    /\/(404|500)\.html$/.test(file) &&
    ["_not-found", "_global-error"].some((it) => read(`server/app/${it}.html`) === read(file))
  );
}

/**
 * @param {string} next Next.js's `dist` folder.
 * @param {string} dir The build's folder.
 * @returns {Recipes}
 */
function collectRecipes(next, dir) {
  const { normalizePagePath } = require(`${next}/shared/lib/page-path/normalize-page-path.js`);
  /** @type {Map<string, number>} */
  const distinct = new Map();
  /** @type {Recipes["files"]} */
  const files = {};
  for (const recipe of told("recipe")) {
    const route = recipe.url.replace(/\/$/, "");
    const { locale } = recipe.options;
    const names = [locale && `/${locale}${route}`, normalizePagePath(route || "/")];
    const file = names
      .map((name) => `server/pages${name}.html`)
      .find((name) => fs.existsSync(path.join(dir, name)));
    if (!file || isCopyFromApp(dir, file)) continue;
    for (const [key, value] of Object.entries(recipe.options)) {
      const json = JSON.stringify(value);
      if (!distinct.has(json)) distinct.set(json, distinct.size);
      recipe.options[key] = distinct.get(json);
    }
    files[file] = recipe;
  }
  return { files, options: [...distinct.keys()].map((json) => JSON.parse(json)) };
}

module.exports = { collectBuildTraces, collectRecipes, copyTracedFiles, keepModules, render };
