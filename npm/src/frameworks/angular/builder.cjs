// The internals of @angular/build that we rely on. Its modules call each other through their
// exports, so replacing an export is enough.
"use strict";

const { AsyncLocalStorage } = require("node:async_hooks");
const fs = require("node:fs");
const path = require("node:path");
const { Problem } = require("../../core/problem.cjs");
const session = require("../../core/session.cjs");
const { log, timed } = require("../../core/verbose.cjs");
const { App } = require("./app.cjs");

/** @import { Options, PrerenderCall } from "./types.js" */

/** @typedef {{ home: string, version: string, envFiles: () => string[] }} Builder */
/** @typedef {(original: Function, ...parameters: any[]) => unknown} Around */

/**
 * The capture of each build. The key is its `outputOptions`, because the builder copies the outer
 * options for each language.
 * @type {WeakMap<object, App>}
 */
const apps = new WeakMap();
/** @type {AsyncLocalStorage<{ app: App, locale?: string }>} */
const language = new AsyncLocalStorage();

/**
 * Whether `prerenderPages` got the arguments that we expect. They are positional, so a later release
 * may reorder them unnoticed.
 * @param {any[]} parameters
 */
const isPrerenderCall = ([root, baseHref, shell, settings, files, assets, outputMode]) =>
  [root, baseHref].every((it) => typeof it === "string") &&
  (!shell || "route" in Object(shell)) &&
  (!settings || "discoverRoutes" in Object(settings)) &&
  Array.isArray(files) &&
  files.some((it) => it.path?.endsWith("main.server.mjs")) &&
  Array.isArray(assets) &&
  assets.every((it) => typeof it.destination === "string") &&
  [undefined, "server", "static"].includes(outputMode);

/** @type {[module: string, name: string, around: Around][]} */
const STEPS = [
  [
    "builders/application/execute-build.js",
    "executeBuild",
    async (execute, /** @type {Options} */ options, ...rest) => {
      const app = apps.get(options.outputOptions);
      if (!app) return execute(options, ...rest);
      const result = await app.build(() => execute(options, ...rest));
      // The builder writes its files after this step, so the report waits for the end of the process.
      if (result.errors.length === 0) process.on("exit", (status) => status === 0 && report(app));
      return result;
    },
  ],
  [
    "builders/application/execute-post-bundle.js",
    "executePostBundleSteps",
    async (
      execute,
      metafile,
      /** @type {Options} */ options,
      files,
      assets,
      initial,
      locale,
      ...rest
    ) => {
      const app = apps.get(options?.outputOptions);
      const isKnown = app && Array.isArray(files) && Array.isArray(assets);
      if (!isKnown) return execute(metafile, options, files, assets, initial, locale, ...rest);
      app.unseenSteps.delete("executePostBundleSteps");
      const ours = app.envAsset();
      const result = await language.run({ app, locale }, () =>
        execute(metafile, options, files, assets.concat(ours), initial, locale, ...rest),
      );
      return { ...result, additionalAssets: result.additionalAssets.concat(ours) };
    },
  ],
  [
    "utils/server-rendering/prerender.js",
    "prerenderPages",
    (prerender, ...parameters) => {
      const { app, locale } = language.getStore() ?? {};
      const [call, run] = [
        /** @type {PrerenderCall} */ (parameters),
        () => prerender(...parameters),
      ];
      if (!app?.server) return run();
      if (isPrerenderCall(parameters)) return app.server.prerender(call, app.folderOf(locale), run);
      app.unseenSteps.add("prerenderPages");
      return run();
    },
  ],
];

/** @param {App} app */
function report(app) {
  try {
    const [step] = app.unseenSteps;
    if (step) {
      const message = `cannot capture Angular ${app.version}: its builder does not call \`${step}\` as it did`;
      throw new Problem(message, "update unbake, or pin an earlier Angular");
    }
    timed("finishing the Angular app", () => app.report());
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    session.refuse(app.findings.root, error.message, error.hint);
  }
}

/**
 * @param {any} exports The exports of the builder's options.js.
 * @param {Builder} builder
 */
function join(exports, { home, version, envFiles }) {
  /** @type {(holder: any, name: string, around: Around) => void} */
  function replace(holder, name, around) {
    const original = holder?.[name];
    if (typeof original !== "function") {
      const message = `cannot capture Angular ${version}: its builder has no \`${name}\``;
      return session.refuse(session.folder, message, "update unbake, or pin an earlier Angular");
    }
    holder[name] = (/** @type {unknown[]} */ ...parameters) => around(original, ...parameters);
  }

  // The builder's modules import each other, so the steps are replaced at the first build, when all
  // have loaded.
  const waiting = [...STEPS];
  replace(exports, "normalizeOptions", async (normalize, context, project, given, ...rest) => {
    /** @type {Options} */
    const options = await normalize(context, project, given, ...rest);
    // The dev server, tests and extract-i18n run the builder too, but keep its output in memory.
    if (!options.incrementalResults || options.watch) return options;
    if (/dev-server|karma|unit-test/.test(context.builder?.builderName)) return options;
    for (const [module, name, around] of waiting.splice(0)) {
      const file = path.join(home, "src", module);
      replace(fs.existsSync(file) && require(file), name, around);
    }
    log(`attached to Angular ${version}`);
    const ngxEnv = given.ngxEnv && { settings: given.ngxEnv, files: envFiles() };
    apps.set(options.outputOptions, new App(options, { home, version, ngxEnv }));
    return options;
  });
}

module.exports = { join };
