// Copied into a captured build, and loaded before its server starts: by `unbake run`, through
// NODE_OPTIONS, and by the build's own server.js. It waits until Next.js opens this very build.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carrier } = require("../../../core/carry.cjs");
const { onLoad, withExport } = require("../../../core/modules.cjs");

const dir = carrier();
const given = { ...process.env };
/** @type {((config: any) => Promise<void>) | undefined} */
let configure;
let isStarted = false;

/** @param {string} next Next.js's `dist` folder. */
function open(next) {
  isStarted = true;
  return require("./prepare.cjs").open(dir, given, next);
}

/**
 * Has `wrapper` called in place of a function of Next.js.
 * @param {string} module
 * @param {string} name
 * @param {(options: any, original: Function, start: () => void) => Promise<unknown>} wrapper
 */
function wrap(module, name, wrapper) {
  onLoad(`/next/dist/${module}`, (exports, filename) => {
    const start = () => {
      if (isStarted) return;
      configure = require("./start.cjs").start(open(filename.slice(0, -module.length - 1)), false);
    };
    const original = exports[name];
    return withExport(exports, name, (/** @type {unknown} */ it) => wrapper(it, original, start));
  });
}

/** @type {(folder: string, real: string) => boolean} */
const isSame = (folder, real) => fs.existsSync(folder) && fs.realpathSync(folder) === real;

// Before the port is open, so that no probe finds a server that is not ready, or will not start.
wrap("server/lib/start-server.js", "startServer", async (options, startServer, start) => {
  const { root } = require(path.join(dir, ".unbake/next/settings.json"));
  if (!options.isDev && isSame(options.dir, path.resolve(dir, root))) start();
  return startServer(options);
});

// An app's own server comes by here too.
wrap("server/lib/router-utils/filesystem.js", "setupFsCheck", async (options, list, start) => {
  const { config, dev } = options;
  if (dev || !isSame(path.resolve(options.dir, config.distDir), dir)) return list(options);
  start();
  await configure?.(config);
  const files = await list(options);
  require("./env-file.cjs").listEnvFile(files, dir, config.basePath);
  return files;
});

// `next build` and `next dev` delete this file, and their workers would then fail to start.
onLoad("/next/dist/server/require-hook.js", () => {
  const options = process.env.NODE_OPTIONS?.replace(/ ?--require "[^"]*\.unbake[^"]*"/, "");
  if (options) process.env.NODE_OPTIONS = options;
  else delete process.env.NODE_OPTIONS;
});

/** Called from the build's instrumentation file, which Next.js loads however it was started. */
function ensureConfigured() {
  const server = Object.keys(require.cache).find((file) => /[\\/]next-server\.js$/.test(file));
  if (isStarted || !server) return;
  require("./start.cjs").startLate(open(path.resolve(server, "../..")));
}

module.exports = { ensureConfigured };
