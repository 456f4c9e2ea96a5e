// A captured build carries this, and loads it before its server starts: through NODE_OPTIONS under
// `unbake run`, and from standalone output's server.js. Other processes load it too, so it does
// nothing until Next.js opens this particular build.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { buildFolder } = require("../../../core/carry.cjs");
const { onLoad, withExport } = require("../../../core/modules.cjs");

const dir = buildFolder();
/** @type {ReturnType<typeof import("./start.cjs").start> | undefined} */
let started;
const start = () => (started ??= require("./start.cjs").start(dir, false));

/**
 * Has `wrapper` called in place of a function of Next.js.
 * @param {string} module
 * @param {string} name
 * @param {(options: any, original: Function) => Promise<unknown>} wrapper
 */
function wrap(module, name, wrapper) {
  onLoad(`/next/dist/${module}`, (exports) =>
    withExport(exports, name, (/** @type {unknown} */ it) => wrapper(it, exports[name])),
  );
}

/** @type {(folder: string, real: string) => boolean} */
const isSame = (folder, real) => fs.existsSync(folder) && fs.realpathSync(folder) === real;

// Start before the port opens, so that a health check never reaches a server that is not ready or
// is about to stop.
wrap("server/lib/start-server.js", "startServer", async (options, startServer) => {
  const { root } = require(path.join(dir, ".unbake/next/settings.json"));
  if (!options.isDev && isSame(options.dir, path.resolve(dir, root))) start();
  return startServer(options);
});

// A custom server does not call `startServer`, but it does call this.
wrap("server/lib/router-utils/filesystem.js", "setupFsCheck", async (options, list) => {
  const { config, dev } = options;
  if (dev || !isSame(path.resolve(options.dir, config.distDir), dir)) return list(options);
  await start().configure(config);
  const files = await list(options);
  require("./env-file.cjs").listEnvFile(files, dir, config.basePath);
  return files;
});

// Take this file out of NODE_OPTIONS. If the command goes on to run `next build` or `next dev`,
// they delete the file, and their workers would then fail to start.
onLoad("/next/dist/server/require-hook.js", () => {
  for (const name of ["NODE_OPTIONS", "BUN_OPTIONS"]) {
    const words = process.env[name]?.match(/(--require )?("[^"]*"|\S)+/g) ?? [];
    process.env[name] = words.filter((it) => !/\.unbake.*preload\.cjs"?$/.test(it)).join(" ");
    if (!process.env[name]) delete process.env[name];
  }
});

/** Called from the build's instrumentation file, which Next.js loads however it was started. */
function ensureConfigured() {
  const isServer = Object.keys(require.cache).some((file) => /[\\/]next-server\.js$/.test(file));
  if (isServer) started ??= require("./start.cjs").startLate(dir);
}

module.exports = { ensureConfigured };
