// Astro shows its settings and its pages to no Vite plugin, so astro.json lists functions of its own
// that are wrapped as they load.
"use strict";

const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { beginApp } = require("../../bundlers/vite/app.cjs");
const { OwnConfig } = require("../own-config.cjs");
const { contentReads, withoutReads } = require("./content.cjs");
const { Kept } = require("./kept.cjs");
const { idOf } = require("./names.cjs");

/** @import { App, Hooks } from "../../bundlers/vite/app.cjs" */
/** @import { PrivateReads } from "./private-reads.cjs" */
/** @import { Site } from "./site.cjs" */

/** @typedef {{ config: OwnConfig, module: string, inline: object }} Loaded */

/** @type {Loaded | undefined} */
let loaded;

/**
 * @typedef {object} Build
 * @property {App} app
 * @property {any} settings Astro's.
 * @property {Loaded} loaded Its config.
 * @property {Kept} kept
 * @property {string[]} defined The expressions in Vite's `define`.
 * @property {{ getPrivateEnv(): Record<string, string> }} [envLoader]
 * @property {PrivateReads} [privateReads]
 * @property {Site} [site] If the config takes `site` from a variable.
 * @property {URL} [url] That of the latest request for a page.
 */

/** @type {Build | undefined} Not once it has been refused. */
let build;

/** @type {(settings: any, module: string) => void} */
function begin(settings, module) {
  const { config, adapter } = settings;
  const app = beginApp("astro", path.resolve(fileURLToPath(config.root)));
  build = app.guarded(() => {
    if (!loaded) throw app.lacks("`resolveConfig`");
    if (adapter && adapter.name !== "@astrojs/node") throw app.isForOtherHost(adapter.name);
    if (settings.prerenderer) throw app.isForOtherHost("an integration's own prerenderer");
    // The first skips pages, and stores them for later builds. The second renders where we cannot see.
    for (const name of ["incrementalBuild", "parallelPrerender"])
      config.experimental[name] &&= false;
    const kept = new Kept(app, fileURLToPath(new URL("..", module)));
    return { app, settings, loaded, kept, defined: [] };
  });
}

/** @type {NonNullable<Hooks["wraps"]>} */
const WRAPS = {
  resolveConfig:
    (original, module) =>
    (inline, command, ...rest) => {
      if (command !== "build") return original(inline, command, ...rest);
      const { root, configFile, site, base, outDir } = inline;
      loaded = {
        config: new OwnConfig(),
        module,
        inline: { root, configFile, site, base, outDir },
      };
      return loaded.config.load(() => original(inline, command, ...rest));
    },

  createVite: (original, module) => async (given, context) => {
    if (context.command === "build" && !context.sync) begin(context.settings, module);
    const config = await original(given, context);
    if (build && context.sync) config.plugins.push(contentReads(build.app.findings));
    return config;
  },

  importMetaEnv: (original) => (options) => {
    if (!build) return original(options);
    build.envLoader ??= options.envLoader;
    return {
      ...original({ ...options, envLoader: withoutReads(options.envLoader) }),
      apply: "serve",
    };
  },

  generatePages:
    (original) =>
    async (options, internals, bundle, ...rest) => {
      if (build) {
        const { app, kept, settings } = build;
        const utils = await kept.load("prerender/utils.js");
        // The second is its name in early releases of Astro 5.
        const folderOf = utils.getServerOutputDirectory ?? utils.getOutputDirectory;
        app.guarded(() => kept.begin(options, internals, bundle ?? folderOf(settings)));
      }
      return original(options, internals, bundle, ...rest);
    },

  callGetStaticPaths: (original) => async (options) => {
    const paths = await original(options);
    if (build) build.kept.staticPaths[idOf(options.route)] = [...paths.keyed.keys()];
    return paths;
  },

  createRequest: (original) => (options) => {
    if (build) build.url = new URL(options.url);
    return original(options);
  },

  // Astro 6 and later. Like `generatePath`, it makes its request before it first waits.
  renderPath: (original) => async (options) => {
    const [rendering, url] = [original(options), build?.url];
    const result = await rendering;
    if (result && url) build?.kept.add({ ...options, url, file: result.outFile });
    return result;
  },

  generatePath:
    (original) =>
    async (pathname, pipeline, options, route, ...rest) => {
      const [rendering, url] = [original(pathname, pipeline, options, route, ...rest), build?.url];
      const result = await rendering;
      if (url && build) {
        const { app, kept } = build;
        await kept.addFromPipeline(pipeline, { url, pathname, route }).catch((error) =>
          app.guarded(() => {
            throw app.lacks(`a part of its build pipeline (${error.message})`);
          }),
        );
      }
      return result;
    },
};

/** The functions that Astro has not shown yet. */
const unseen = new Set(Object.keys(WRAPS));

/** @type {typeof WRAPS} */
const wraps = {};
for (const [name, wrap] of Object.entries(WRAPS)) {
  wraps[name] = (original, module) => (unseen.delete(name), wrap(original, module));
}

/**
 * Throws if Astro has lost a function that we rely on.
 * @param {App} app
 */
function buildOf(app) {
  const otherVersions = parseInt(app.version) === 5 ? "renderPath" : "generatePath";
  const lost = [...unseen].find((name) => name !== otherVersions);
  if (lost || !build) throw app.lacks(`\`${lost ?? "createVite"}\``);
  return build;
}

module.exports = { buildOf, wraps };
