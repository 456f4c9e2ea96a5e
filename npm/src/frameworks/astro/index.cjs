// Astro 5 to 7. It shows its settings to no Vite plugin, so astro.json lists functions of its own
// that are wrapped as they load.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { beginApp } = require("../../bundlers/vite/app.cjs");
const { isInside, readText, slashed } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { OwnConfig } = require("../own-config.cjs");
const { contentReads } = require("./content.cjs");
const { Kept } = require("./kept.cjs");
const { namesRead } = require("./names-read.cjs");
const { idOf, idleRoutes } = require("./names.cjs");
const { PrivateReads } = require("./private-reads.cjs");
const { withLookUps } = require("./schema.cjs");

/** @import { App, Hooks } from "../../bundlers/vite/app.cjs" */
/** @import { Field } from "./types.js" */

/** @type {{ config: OwnConfig, module: string, inline: object } | undefined} */
let loaded;

/**
 * @typedef {object} Build
 * @property {App} app
 * @property {any} settings Astro's.
 * @property {Kept} kept
 * @property {string[]} defined The expressions in Vite's `define`.
 * @property {{ getPrivateEnv(): Record<string, string> }} [envLoader]
 * @property {PrivateReads} [privateReads]
 * @property {URL} [url] That of the latest request for a page.
 * @property {number} renders How often Astro was seen to ask for a page.
 */

/** @type {Build | undefined} Not once it has been refused. */
let build;

/** @type {(settings: any, module: string) => void} */
function begin(settings, module) {
  const { config, adapter } = settings;
  const app = beginApp("astro", path.resolve(fileURLToPath(config.root)));
  build = app.guarded(() => {
    if (adapter && adapter.name !== "@astrojs/node") throw app.isForOtherHost(adapter.name);
    if (settings.prerenderer) throw app.isForOtherHost("an integration's own prerenderer");
    // The first skips pages, and stores them for later builds. The second renders where we cannot see.
    for (const name of ["incrementalBuild", "parallelPrerender"])
      config.experimental[name] &&= false;
    const kept = new Kept(app, fileURLToPath(new URL("..", module)));
    return { app, settings, kept, defined: [], renders: 0 };
  });
}

/** @type {NonNullable<Hooks["wraps"]>} */
const wraps = {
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
    return { ...original(options), apply: "serve" };
  },

  generatePages:
    (original) =>
    async (options, internals, bundle, ...rest) => {
      if (build) {
        const { app, kept, settings } = build;
        const { getServerOutputDirectory } = await kept.load("prerender/utils.js");
        app.guarded(() =>
          kept.begin(options, internals, bundle ?? getServerOutputDirectory(settings)),
        );
      }
      return original(options, internals, bundle, ...rest);
    },

  callGetStaticPaths: (original) => async (options) => {
    const paths = await original(options);
    if (build) build.kept.staticPaths[idOf(options.route)] = [...paths.keyed.keys()];
    return paths;
  },

  createRequest: (original) => (options) => {
    if (build) Object.assign(build, { url: new URL(options.url), renders: build.renders + 1 });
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
      const isWritten = await rendering;
      if (!isWritten || !url || !build) return isWritten;
      const { getOutFile, getOutFolder } = await build.kept.load("core/build/common.js");
      const encoded = encodeURI(pathname);
      const folder = getOutFolder(pipeline.settings, encoded, route);
      build.kept.add({
        url,
        pathname,
        route,
        file: getOutFile(pipeline.config, folder, encoded, route),
      });
      await build.kept.describe(pipeline);
      return isWritten;
    },
};

/** @type {Hooks} */
module.exports = {
  hasSeparateEntries: true,
  wraps,

  configResolved(app, config) {
    if (!build || !loaded) throw app.lacks("the function that makes its Vite config");
    build.defined = Object.keys(config.define ?? {});
  },

  observe(app) {
    if (!loaded) return undefined;
    const { config, ...details } = loaded;
    const bundler = fileURLToPath(new URL("../../..", details.module));
    const resolver = require.resolve("./resolver.cjs");
    const observed = config.observe(app, { resolver, details, bundler, files: config.readers });
    for (const [setting, names] of config.computed) {
      for (const name of names)
        app.findings.fix(name, `Astro's config uses it in \`${setting}\``, false);
    }
    if (!observed || "failure" in observed) return observed;
    // An integration keeps its options to itself, so there a value's way cannot be followed.
    const passed = Object.values(observed.passed).map((read) => read.name);
    const known = [...passed, ...Object.values(observed.computed).flat(), ...observed.dev];
    for (const file of config.readers) {
      for (const name of namesRead(readText(file))) {
        if (known.includes(name) || app.findings.fixed.has(name)) continue;
        app.findings.fix(name, `Astro's config reads it, in ${app.findings.relative(file)}`, false);
      }
    }
    return observed;
  },

  transform(app, { text, id, isServer }) {
    if (!build) return undefined;
    const { settings, envLoader, defined } = build;
    const context = /** @type {Field["context"]} */ (
      /^\0astro:env\/(client|server)$/.exec(id)?.[1]
    );
    if (context) {
      const code = withLookUps(text, context, settings.config.env.schema, app.findings);
      if (code === undefined) throw app.lacks(`an export of astro:env/${context}`);
      return code;
    }
    if (!isServer) return undefined;
    if (text.includes("getSecret(")) namesRead(text).forEach((name) => app.named.add(name));
    if (!build.privateReads) {
      if (!envLoader) throw app.lacks("its plugin for `import.meta.env`");
      // By now Astro has put the expanded entries of its .env files there.
      Object.assign(app.defines?.env ?? {}, process.env);
      const coerces =
        parseInt(app.version) === 5 && !settings.config.experimental.staticImportMetaEnv;
      build.privateReads = new PrivateReads(app, {
        values: envLoader.getPrivateEnv(),
        defined,
        coerces,
      });
    }
    return build.privateReads.transform(text, id);
  },

  output(app) {
    if (!build?.kept.bundle) throw app.lacks("the function that renders its pages");
    const { kept, settings, renders } = build;
    const { outDir, base, env, build: parts } = settings.config;
    const hasServer = settings.buildOutput === "server";
    const dir = path.resolve(fileURLToPath(outDir));
    /** @param {URL} url */
    const nameOf = (url) => {
      if (isInside(fileURLToPath(url), dir)) return slashed(path.relative(dir, fileURLToPath(url)));
      throw new Problem(
        "Astro's `build.client` and `build.server` are not both inside `outDir`",
        "move them there, so that one folder holds the whole build",
      );
    };
    const client = hasServer ? nameOf(parts.client) : "";
    const entry = hasServer && nameOf(new URL(parts.serverEntry, parts.server));
    const pages = kept.pages(dir);
    const hasFiles = fs.existsSync(path.join(dir, client, "index.html"));
    if (pages.length === 0 && renders > 0 && hasFiles)
      throw app.lacks("the function that renders a page");
    const command = ["node", `{dir}/${entry}`];
    return {
      dir,
      base: base.replace(/\/?$/, "/"),
      server: entry
        ? { command, entries: [entry], public: client, needsPackages: true, env: ["HOST=0.0.0.0"] }
        : undefined,
      pages,
      renderer: {
        code: kept.code(path.join(dir, client)),
        names: Object.keys(env.schema),
        hasList: idleRoutes(kept.staticPaths).length > 0,
      },
    };
  },
};
