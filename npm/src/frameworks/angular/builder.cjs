// The internals of @angular/build that we rely on. Its modules call each other through their
// exports, so replacing an export is enough.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const session = require("../../core/session.cjs");
const { App } = require("./app.cjs");

/** @import { Options } from "./types.js" */

/**
 * By `outputOptions`, since each language gets a copy of the options.
 * @type {WeakMap<object, App>}
 */
const apps = new WeakMap();
/**
 * The apps that were built without an error.
 * @type {App[]}
 */
const built = [];

/**
 * @param {any} exports Those of the builder's options.js.
 * @param {{ home: string, version: string, envFiles: () => string[] }} builder
 */
function join(exports, { home, version, envFiles }) {
  /** @type {(holder: any, name: string, wrap: (original: Function) => Function) => void} */
  const replace = (holder, name, wrap) => {
    if (typeof holder?.[name] === "function") holder[name] = wrap(holder[name]);
    else {
      const message = `cannot capture Angular ${version}: its builder has no \`${name}\``;
      session.refuse(session.folder, message, "update unbake, or pin an earlier Angular");
    }
  };
  const load = (/** @type {string} */ name) => {
    const file = path.join(home, "src", name);
    return fs.existsSync(file) ? require(file) : undefined;
  };

  let isJoined = false;
  // The builder's modules import each other, so the rest waits until they have all loaded.
  const joinRest = () => {
    isJoined = true;
    replace(load("builders/application/execute-build.js"), "executeBuild", (execute) => {
      return async (/** @type {Options} */ options, /** @type {unknown[]} */ ...rest) => {
        const app = apps.get(options.outputOptions);
        const result = await (app ? app.build(() => execute(options, ...rest)) : execute(options, ...rest));
        if (app && result.errors.length === 0) built.push(app);
        return result;
      };
    });
    const afterBundling = load("builders/application/execute-post-bundle.js");
    replace(afterBundling, "executePostBundleSteps", (execute) => {
      /** @type {(metafile: unknown, options: Options, files: unknown, assets: object[], ...rest: unknown[]) => unknown} */
      return async (metafile, options, files, assets, ...rest) => {
        const ours = apps.get(options.outputOptions)?.envAsset() ?? [];
        const result = await execute(metafile, options, files, assets.concat(ours), ...rest);
        return { ...result, additionalAssets: result.additionalAssets.concat(ours) };
      };
    });
    // The builder writes its files after it has built them.
    process.on("exit", (status) => status === 0 && built.forEach((app) => app.report()));
  };

  replace(exports, "normalizeOptions", (normalize) => {
    /** @type {(context: unknown, project: string, given: any, ...rest: unknown[]) => Promise<Options>} */
    return async (context, project, given, ...rest) => {
      /** @type {Options} */
      const options = await normalize(context, project, given, ...rest);
      // The dev server, tests and extract-i18n run the builder too, but keep its output in memory.
      if (!options.incrementalResults || options.watch) return options;
      if (!isJoined) joinRest();
      const ngxEnv = given.ngxEnv && { settings: given.ngxEnv, files: envFiles() };
      apps.set(options.outputOptions, new App(options, { home, version, ngxEnv }));
      return options;
    };
  });
}

module.exports = { join };
