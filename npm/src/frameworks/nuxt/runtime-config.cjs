// Nitro writes `runtimeConfig` into its server, and lets a variable such as NUXT_PUBLIC_API override
// each part. Where the config passes on some other variable, this writes a look-up instead.
"use strict";

const { baked } = require("../../core/defines.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const { isCredentialVariable } = require("../../server/replay/credentials.cjs");
const siteConfig = require("./site-config.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @import { OwnConfig } from "../own-config.cjs" */

const ROOT = "runtimeConfig";
/** The setting of nuxt-site-config, which copies it into `runtimeConfig`. */
const SITE = "site";
/** What Nuxt and Nitro keep there for themselves. */
const BUILT_IN = /^runtimeConfig\.(nitro\.|app\.(?!cdnURL))/;

/** @type {(value: unknown) => value is Record<string, unknown>} */
const isObject = (value) => Boolean(value) && typeof value === "object";

/**
 * Nitro's name for a part, without the prefix.
 * @param {string} path
 */
const nameOf = (path) =>
  path
    .slice(path.indexOf(".") + 1)
    .replace(/[-/.]|(?<=[a-z])(?=[A-Z])|(?<=[^-/._])(?=[A-Z][a-z])/g, "_")
    .toUpperCase();

/**
 * The paths of the parts that a variable can override. An array is one part.
 * @type {(value: unknown, path?: string) => string[]}
 */
const partsOf = (value, path = ROOT) =>
  isObject(value) && !Array.isArray(value) && (path === ROOT || Object.keys(value).length > 0)
    ? Object.entries(value).flatMap(([key, it]) => partsOf(it, `${path}.${key}`))
    : [path];

const isOfSite = (/** @type {string} */ path) => path.startsWith(`${SITE}.`);
const isPublic = (/** @type {string} */ path) =>
  path.startsWith(`${ROOT}.public.`) || isOfSite(path);

class RuntimeConfig {
  /** @type {Set<string>} The paths that have got a look-up. */
  #following = new Set();

  /**
   * @param {App} app
   * @param {OwnConfig} config
   * @param {string} file The config's.
   * @param {any} nitro The server's. Modules go on changing its `runtimeConfig`.
   */
  constructor(app, config, file, nitro) {
    this.app = app;
    this.config = config;
    this.file = file;
    this.nitro = nitro;
  }

  /**
   * The variable that overrides a part when the server starts.
   * @param {string} path
   */
  #override(path) {
    const prefix = this.nitro.options.runtimeConfig.nitro?.envPrefix ?? "_";
    return (isOfSite(path) ? siteConfig.PREFIX : prefix) + nameOf(path);
  }

  /**
   * @param {unknown} value JSON.
   * @returns {string}
   */
  code(value, path = ROOT) {
    if (isObject(value)) {
      const outer = siteConfig.isSiteSetting(value) ? SITE : path;
      const entries = Object.entries(value).map(([key, it]) => [
        key,
        this.code(it, `${outer}.${key}`),
      ]);
      return Array.isArray(value)
        ? `[${entries.map(([, it]) => it)}]`
        : `{${entries.map(([key, it]) => `${JSON.stringify(key)}:${it}`)}}`;
    }
    const [read, built] = [this.config.passed.get(path), JSON.stringify(value)];
    if (!read || read.built !== built || baked.has(read.name)) {
      return this.#withholds(path, value) ? '""' : built;
    }
    const { findings, lookedUp } = this.app;
    this.#following.add(path);
    lookedUp.add(read.name);
    findings.readOnServer(read.name, this.file, isPublic(path) || read.fallback !== undefined);
    if (!isPublic(path)) return findings.serverCode.lookUp(read);
    // Nuxt puts it into every page.
    findings.shipped.add(read.name);
    return findings.code.lookUp(read);
  }

  /**
   * A static site has no server code but our renderer. So a private part that is a credential, or that
   * the config made of private variables, stays out of the code. It reaches the build through the
   * variable that overrides it, and a start treats that variable as any other secret.
   * @type {(path: string, value: unknown) => boolean}
   */
  #withholds(path, value) {
    const { app, config, nitro } = this;
    const names = config.computed.get(path) ?? [config.passed.get(path)?.name ?? ""];
    const env = app.defines?.env ?? {};
    const isFromSecret = names.some((name) => env[name] && !hasPrefix(name, app.prefixes));
    if (!nitro.options.static || typeof value !== "string") return false;
    const name = this.#override(path);
    if (!isFromSecret && !(value.length >= 8 && isCredentialVariable(name, value))) return false;
    const parts = partsOf(nitro.options.runtimeConfig);
    if (isPublic(path) || BUILT_IN.test(path) || !parts.includes(path)) return false;
    // Nitro parses a variable that looks like JSON.
    const text = /^\s*(["[{\d-]|(true|false|null|undefined|nan|infinity)\s*$)/i.test(value)
      ? JSON.stringify(value)
      : value;
    env[name] = process.env[name] ??= text;
    return true;
  }

  /**
   * Reports what each variable does, once the server's code is written.
   * @param {{ config: { runtimeConfig?: object } }[]} layers Nuxt's configs, as they were written.
   * @returns {{ names: string[], instead: Record<string, string> }} The variables that override a
   *   part, and which of them makes up for each that the config passes on.
   */
  report(layers) {
    const { app, config, file } = this;
    const parts = partsOf(this.nitro.options.runtimeConfig).filter((it) => !BUILT_IN.test(it));
    const written = new Set(layers.flatMap((it) => partsOf(it.config.runtimeConfig ?? {})));
    for (const path of parts.filter((it) => isPublic(it) && it !== `${ROOT}.public`)) {
      // Modules add dozens of parts, which the build's summary should only count.
      const reader = written.has(path) ? file : "node_modules/nuxt";
      app.findings.readOnServer(this.#override(path), reader, true);
    }
    const siteNames = siteConfig.reportSiteVariables(app, this.nitro.options.runtimeConfig);
    const lost = [...config.passed].filter(([path]) => !this.#following.has(path));
    /** @type {[string, string[]][]} */
    const fixed = lost.map(([path, read]) => [path, [read.name]]);
    for (const [path, names] of [...config.computed, ...fixed]) {
      const hasOverride = parts.includes(path) || (isOfSite(path) && siteNames.length > 0);
      const override = hasOverride ? this.#override(path) : undefined;
      const overrides = [override, isOfSite(path) && override?.replace("_", "_PUBLIC_")];
      const way = override ? ` (${override} sets that at start)` : "";
      const isData = path.startsWith(`${ROOT}.`);
      const reason = `Nuxt's config ${isData ? `computed \`${path}\` from it` : `uses it in \`${path}\``}${way}`;
      for (const name of names)
        if (!overrides.includes(name)) app.findings.fix(name, reason, isData);
    }
    const passed = [...config.passed].filter(([path]) => this.#following.has(path));
    const instead = Object.fromEntries(
      passed.map(([path, read]) => [read.name, this.#override(path)]),
    );
    return { names: [...parts.map((it) => this.#override(it)), ...siteNames], instead };
  }
}

module.exports = { RuntimeConfig };
