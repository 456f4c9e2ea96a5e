// Pages Router pages without a data function are plain HTML files to Next.js, which never renders
// them again. We do, on their first request, with the arguments that the build used.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { changeManifest, overlay } = require("./overlay.cjs");

/** @import { Recipes } from "./types.js" */

const NOT_FOUND = "server/pages/404.html";

/** @type {Recipes | undefined} */
let recipes;

/**
 * @param {string} next Next.js's `dist` folder.
 * @param {string} dir The build's folder.
 * @param {string[]} files
 */
function renderOnRequest(next, dir, files) {
  // Without a recipe, this file is a copy of the App Router's page, which can answer by itself.
  if (!files.includes(NOT_FOUND)) {
    changeManifest(path.join(dir, "server/pages-manifest.json"), (pages) => {
      for (const page in pages) if (`server/${pages[page]}` === NOT_FOUND) delete pages[page];
    });
  }
  for (const file of files) {
    /** @type {Promise<string> | undefined} */
    let html;
    const forget = (/** @type {unknown} */ error) => {
      html = undefined;
      // Next.js reports only that the file is missing.
      console.error(`unbake: cannot render ${file} with these values:`, error);
      throw error;
    };
    overlay(path.join(dir, file), () => (html ??= render(next, dir, file).catch(forget)));
  }
}

/** @type {(next: string, dir: string, file: string) => Promise<string>} */
async function render(next, dir, file) {
  const stored = path.join(dir, ".unbake/next/recipes.json");
  const { files, options } = (recipes ??= /** @type {Recipes} */ (
    JSON.parse(fs.readFileSync(stored, "utf8"))
  ));
  const { page, url, status, localeDomain, options: indexes, ...context } = files[file];
  const { normalizePagePath } = require(`${next}/shared/lib/page-path/normalize-page-path.js`);
  // webpack and Turbopack disagree on the file of a page named `index`.
  const modules = [normalizePagePath(page), page].map((it) => `${dir}/server/pages${it}.js`);
  const loaded = await require(modules.find(fs.existsSync) ?? modules[0]);

  const { createRequestResponseMocks } = require(`${next}/server/lib/mock-request.js`);
  const { req, res } = createRequestResponseMocks({ url });
  res.statusCode = status;
  if (localeDomain)
    require(`${next}/server/request-meta.js`).addRequestMeta(req, "isLocaleDomain", true);
  const renderOpts = {
    ...Object.fromEntries(Object.entries(indexes).map(([key, index]) => [key, options[index]])),
    ...loaded.routeModule.components,
    Component: loaded.default,
    ComponentMod: loaded,
    routeModule: loaded.routeModule,
    getStaticProps: loaded.getStaticProps,
    getStaticPaths: loaded.getStaticPaths,
    distDir: dir,
  };
  const result = await loaded.routeModule.render(req, res, { ...context, page, renderOpts });
  return result.toUnchunkedString();
}

module.exports = { renderOnRequest };
