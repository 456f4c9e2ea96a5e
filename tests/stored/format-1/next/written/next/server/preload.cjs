// Copied into a captured build, and loaded before its server starts: by `unbake run`, through
// NODE_OPTIONS, and by the build's own server.js. It waits until Next.js opens this very build.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { onLoad } = require("../../capture/modules.cjs");

const dir = path.resolve(__dirname, "../../..");
const given = { ...process.env };
let isConfigured = false;

/** @param {string} next Next.js's `dist` folder. */
function open(next) {
  isConfigured = true;
  /** @param {string} name */
  const read = (name) => JSON.parse(fs.readFileSync(path.join(dir, ".unbake", name), "utf8"));
  const manifest = read("manifest.json");
  // `unbake run` has set these already. Without it, the build runs with what it saw.
  for (const [name, { default: seen }] of Object.entries(manifest.vars)) {
    if (seen && given[name] === undefined) process.env[name] = given[name] = seen.value;
  }
  return { dir, next, manifest, given, settings: read("next/settings.json") };
}

const ROUTER = "server/lib/router-utils/filesystem.js";
onLoad(`/next/dist/${ROUTER}`, (exports, filename) => {
  const { setupFsCheck } = exports;
  return require("./internals.cjs").withExport(
    exports,
    "setupFsCheck",
    async (/** @type {any} */ options) => {
      const opened = path.resolve(options.dir, options.config.distDir);
      if (
        !options.dev &&
        !isConfigured &&
        fs.existsSync(opened) &&
        fs.realpathSync(opened) === dir
      ) {
        const build = open(filename.slice(0, -ROUTER.length - 1));
        await require("./configure.cjs").configureEarly(build, options);
      }
      return setupFsCheck(options);
    },
  );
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
  if (isConfigured || !server) return;
  require("./configure.cjs").configureLate(open(path.resolve(server, "../..")));
}

module.exports = { ensureConfigured };
