// Runs an Astro config in the observer.
"use strict";

const fs = require("node:fs");
const { snapshotOf } = require("../own-config.cjs");

/**
 * @param {{ module: string, inline: Record<string, string> }} details The URL of Astro's module that
 *   loads a config, and the settings that the command line gave.
 * @returns {Promise<import("../../core/observe/observer.cjs").Resolver>}
 */
async function resolver({ module, inline }) {
  // Astro's `resolveConfig` would also validate the config, and so reject most made-up values of `site`.
  const { resolveConfigPath, resolveRoot } = await import(module);
  const { loadConfigWithVite } = await import(new URL("vite-load.js", module).href);
  const { configFile, root: given, ...flags } = inline;
  const root = resolveRoot(given);
  const configPath = await resolveConfigPath({ root, configFile, fs });
  async function resolve() {
    const {
      site,
      server,
      devToolbar,
      vite: { define, preview, server: viteServer, ...vite } = /** @type {any} */ ({}),
      ...rest
    } = { ...(await loadConfigWithVite({ root, configPath, fs })), ...flags };
    const dev = [server, devToolbar, preview, viteServer];
    return snapshotOf({ settings: { ...rest, vite }, data: { site }, define, dev });
  }
  return { resolve, hasModules: true };
}

module.exports = { resolver };
