// Runs an Astro config in the observer.
"use strict";

const { snapshotOf } = require("../own-config.cjs");

/**
 * @param {{ module: string, inline: object }} details The URL of Astro's module that loads a config.
 * @returns {Promise<import("../../core/observe/observer.cjs").Resolver>}
 */
async function resolver({ module, inline }) {
  const { resolveConfig } = await import(module);
  async function resolve() {
    const { userConfig } = await resolveConfig(structuredClone(inline), "build");
    const {
      server,
      devToolbar,
      vite: { define, preview, server: viteServer, ...vite } = /** @type {any} */ ({}),
      ...rest
    } = userConfig;
    const dev = [server, devToolbar, preview, viteServer];
    return snapshotOf({ settings: { ...rest, vite }, define, dev });
  }
  return { resolve, hasModules: true };
}

module.exports = { resolver };
