// Nuxt 4. Vite bundles the app, and Nitro then makes a prerenderer and a server of it. Nuxt shows its
// settings to no Vite plugin, so nuxt.json lists functions of its own that are wrapped as they load.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { beginApp } = require("../../bundlers/vite/app.cjs");
const { filesIn, readText, slashed } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const trace = require("../../core/trace/index.cjs");
const { OwnConfig } = require("../own-config.cjs");
const { RuntimeConfig } = require("./runtime-config.cjs");
const { addServerPlugin } = require("./server-plugin.cjs");
const { withoutBuildVariables } = require("./site-config.cjs");

/** @import { App, Hooks } from "../../bundlers/vite/app.cjs" */
/** @import { Page } from "../../server/types.js" */

const PRESETS = /^(node(-server|-cluster|-listener|-middleware)?|static|git(hub|lab)-pages)$/;
const PAYLOAD = /\/_payload\.js(on)?$/;
const RUNTIME_CONFIG = "process.env.RUNTIME_CONFIG";

/** Away from the build, the prerenderer must neither write its caches nor find the build's. */
const WITHOUT_CACHES = `import { useStorage } from "nitropack/runtime";
export default () => {
  if (!globalThis.__unbake_root__) return;
  for (const name of ["internal:nuxt:prerender", "cache"]) useStorage().unmount(name, false);
};`;

/** @type {WeakMap<object, { config: OwnConfig, module: string, options: any }>} By Nuxt's options. */
const configs = new WeakMap();

/**
 * @typedef {object} Build
 * @property {any} nuxt
 * @property {any} nitro
 * @property {{ config: OwnConfig, module: string, options: any }} loaded
 * @property {RuntimeConfig} runtimeConfig
 * @property {string} [prerenderer] Its entry.
 * @property {Set<object>} withoutLookUps The Nitro builds that have not asked for their runtime config.
 */

/** @type {Build | undefined} */
let build;

/** @type {(app: App, nuxt: any) => Build} */
function begin(app, nuxt) {
  const [{ _nitro: nitro, options }, loaded] = [nuxt, configs.get(nuxt.options)];
  if (options.builder !== "@nuxt/vite-builder") {
    throw new Problem(
      "unbake supports Nuxt only with Vite as its builder",
      "remove `builder` from Nuxt's config",
    );
  }
  if (!loaded) throw app.lacks("the function that loads its config");
  if (!nitro?.options.replace || nitro.meta?.majorVersion > 2) throw app.lacks("Nitro 2");
  if (!PRESETS.test(nitro.options.preset)) {
    throw app.isForOtherHost(`Nitro's preset \`${nitro.options.preset}\``);
  }
  // It would skip Vite, or hand our look-ups to a later plain build.
  options.experimental.buildCache = false;
  const { cwd = app.root, fileName } = loaded.options.dotenv ?? {};
  app.envFiles = [fileName ?? ".env"]
    .flat()
    .map((name) => path.resolve(cwd, name))
    .reverse();
  app.prefixes = ["NUXT_PUBLIC_"];

  const runtimeConfig = new RuntimeConfig(app, loaded.config, options._nuxtConfigFile, nitro);
  /** @type {Build} */
  const begun = { nuxt, nitro, loaded, runtimeConfig, withoutLookUps: new Set() };
  /** @param {any} bundled */
  const withLookUps = ({ options }) => {
    // A static site has no server, so only its prerenderer is built.
    if (!options.static) begun.withoutLookUps.add(options);
    const code = () => {
      begun.withoutLookUps.delete(options);
      return runtimeConfig.code(
        withoutBuildVariables(JSON.parse(JSON.stringify(options.runtimeConfig))),
      );
    };
    options.replace = { ...options.replace, [RUNTIME_CONFIG]: code };
  };
  withLookUps(nitro);
  if (!nitro.options.static) addServerPlugin(app, nitro);
  nitro.hooks.hook("prerender:init", (/** @type {any} */ prerenderer) => {
    const { plugins, virtual, output, rollupConfig } = prerenderer.options;
    withLookUps(prerenderer);
    plugins.unshift("#unbake/without-caches");
    virtual[plugins[0]] = WITHOUT_CACHES;
    const name = rollupConfig?.output?.entryFileNames;
    begun.prerenderer = path.join(output.serverDir, typeof name === "string" ? name : "index.mjs");
  });
  return begun;
}

/**
 * @param {{ route: string, fileName: string }[]} routes What Nitro has prerendered.
 * @param {string} client Its folder, from the one to deploy.
 */
function pagesOf(routes, client) {
  const fileOf = new Map(
    routes.map((it) => [it.route, path.posix.join(client, it.fileName.replace(/^\//, ""))]),
  );
  /** @param {string} route */
  const isData = (route) => {
    const page = route.replace(PAYLOAD, "");
    return page === route
      ? route.includes("/__nuxt_island/")
      : fileOf.has(page) || fileOf.has(`${page}/`);
  };
  const all = [...fileOf].sort();
  /** @type {Page[]} */
  const pages = all
    .filter(([route]) => !isData(route))
    // Nuxt hands the data that one page has loaded on to the others.
    .map(([route, file]) => ({ path: route, route, files: [file], group: "all" }));
  return { pages, files: Object.fromEntries(all.filter(([route]) => isData(route))) };
}

/**
 * Nuxt looks for each override of `runtimeConfig` during the build. A server does so again at start.
 * @param {string[]} names
 */
function explainOverrides(names) {
  const builtIn = ["APP_BASE_URL", "APP_CDN_URL", "APP_SECRET", "PORT", "HOST"];
  const stems = new Set([...names.map((name) => name.replace(/^NUXT_/, "")), ...builtIn]);
  trace.explain(
    ({ name, place }) =>
      stems.has(name.replace(/^(NUXT|NITRO)_/, "")) &&
      /node_modules\/(nuxt|@nuxt\/\w+|nitropack)\/dist\//.test(slashed(place)),
  );
}

/** @type {Hooks} */
module.exports = {
  wraps: {
    loadNuxtConfig: (original, module) => async (given) => {
      const { cwd, configFile, dotenv, envName, overrides } = given;
      const options = JSON.parse(JSON.stringify({ cwd, configFile, dotenv, envName, overrides }));
      const config = new OwnConfig();
      const resolved = await config.load(() => original(given));
      configs.set(/** @type {object} */ (resolved), { config, module, options });
      return resolved;
    },

    build: (original) => (nuxt) => {
      if (nuxt.options.dev || nuxt.options._prepare) return original(nuxt);
      const app = beginApp("nuxt", path.resolve(nuxt.options.rootDir));
      build = app.guarded(() => begin(app, nuxt));
      return original(nuxt);
    },
  },

  configResolved(app) {
    if (!build) throw app.lacks("the function that builds an app");
  },

  observe(app) {
    if (!build) return undefined;
    const { config, ...details } = build.loaded;
    const bundler = fileURLToPath(new URL("..", details.module));
    const files = [...config.readers, build.nuxt.options._nuxtConfigFile];
    return config.observe(app, {
      resolver: require.resolve("./resolver.cjs"),
      details,
      bundler,
      files,
    });
  },

  output(app) {
    const { nuxt, nitro, runtimeConfig, prerenderer, withoutLookUps } = /** @type {Build} */ (
      build
    );
    if (withoutLookUps.size > 0) throw app.lacks(`\`${RUNTIME_CONFIG}\``);
    const { output, static: isStatic, baseURL, scanDirs } = nitro.options;
    const dir = path.resolve(isStatic ? output.publicDir : output.dir);
    const nameOf = (/** @type {string} */ file) => slashed(path.relative(dir, file));
    const client = nameOf(output.publicDir);
    const entry = `${nameOf(output.serverDir)}/index.mjs`;
    const { names, instead } = runtimeConfig.report(nuxt.options._layers);
    const { pages, files } = pagesOf(nitro._prerenderedRoutes ?? [], client);
    if (Boolean(prerenderer && fs.existsSync(prerenderer)) !== Boolean(nitro._prerenderedRoutes)) {
      throw app.lacks("its prerenderer");
    }
    if (pages.length > 0) {
      for (const name of ["NUXT_APP_BASE_URL", "NUXT_APP_BUILD_ASSETS_DIR"]) {
        app.findings.fix(name, "Nuxt prerendered its pages for one base path", true);
      }
    }
    // Vite never sees the code of server routes.
    for (const folder of [...scanDirs, nuxt.options.serverDir]) {
      for (const file of filesIn(folder, /\.[cm]?[jt]s$/))
        app.noteNames(readText(file), slashed(file));
    }
    const base = baseURL.startsWith("/") ? baseURL : "/";
    const packages = isStatic ? undefined : `${nameOf(output.serverDir)}/node_modules`;
    const code = `import { localFetch } from ${JSON.stringify(prerenderer)};
      import { renderer } from ${JSON.stringify(path.join(__dirname, "renderer.mjs"))};
      export default ({ dir }) => renderer(localFetch, dir, ${JSON.stringify({ base, files, packages })});`;
    // Nitro takes each override under its own prefix too.
    const nitroNames = new Set([...names].map((name) => name.replace(/^NUXT_/, "NITRO_")));
    const counts = (/** @type {string} */ name) => nitroNames.has(name);
    if (!isStatic) explainOverrides(names);
    const server = {
      command: ["node", `{dir}/${entry}`],
      entries: [entry],
      public: client,
      needsPackages: false,
      hasFileTable: Boolean(nitro.options.serveStatic),
    };
    return {
      dir,
      base,
      server: isStatic ? undefined : server,
      pages,
      renderer: { code, names, counts },
      instead,
    };
  },
};
