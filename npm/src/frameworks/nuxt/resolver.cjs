// Runs a Nuxt config, with its layers, in the observer.
"use strict";

const { snapshotOf } = require("../own-config.cjs");

/** Those that start with `$` have been merged into the rest, or are for another environment. */
const NOT_A_SETTING = /^([$_]|(runtimeConfig|site|vite|devServer|devtools)$)/;

/**
 * @param {{ module: string, options: object }} details The URL of @nuxt/kit, and what it was given.
 * @returns {Promise<import("../../core/observe/observer.cjs").Resolver>}
 */
async function resolver({ module, options }) {
  const { loadNuxtConfig } = await import(module);
  async function resolve() {
    const { _layers, runtimeConfig, site, vite, devServer } = await loadNuxtConfig(
      structuredClone(options),
    );
    /** @type {any[]} As written: the resolved settings hold each other's values. */
    const layers = _layers.map((/** @type {{ config: any }} */ { config }) => ({
      ...config,
      nitro: { ...config.nitro, devProxy: undefined, runtimeConfig: undefined },
    }));
    const keys = layers.flatMap(Object.keys).filter((key) => !NOT_A_SETTING.test(key));
    const settings = Object.fromEntries(keys.map((key) => [key, layers.map((it) => it[key])]));
    settings.vite = layers.map((it) => ({ ...it.vite, define: undefined, server: undefined }));
    const data = { runtimeConfig: { ...runtimeConfig, app: undefined }, site };
    return snapshotOf({ settings, data, define: vite.define, dev: [devServer, vite.server] });
  }
  return { resolve, hasModules: true };
}

module.exports = { resolver };
