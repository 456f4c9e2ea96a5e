// `scripts/test --latest`: which releases a toolchain takes in place of the ones in its lock file.

import fs from "node:fs";
import path from "node:path";

/** @typedef {Record<string, string>} Versions By package name. */
/** @typedef {{ dependencies?: Versions, optionalDependencies?: Versions }} PackageJson */

/** The variable that tells test files to take the newest releases. It names a folder for lock files. */
export const RESOLVED = "LATEST_TOOLCHAINS";

/**
 * The toolchains that hold the newest major version of a framework or bundler. The packages that
 * match follow npm's `latest` tag, even into a new major version. Every other package of every
 * toolchain takes the newest release within its major version.
 * @type {Record<string, RegExp>}
 */
export const FOLLOWS_LATEST = {
  angular22: /^@(angular|ngx-env)\//,
  astro7: /^(astro$|@astrojs\/)/,
  cra: /^react-scripts$/,
  docusaurus: /^@docusaurus\//,
  esbuild: /^esbuild$/,
  "frameworks-vite8":
    /^((vite|svelte|sv|nitro|react-router)$|@(vitejs|sveltejs|react-router|tanstack)\/)/,
  "next-libraries": /^(next|next-intl|@sentry\/nextjs)$/,
  next16: /^(next|create-next-app)$/,
  nuxt4: /^(nuxt|nuxt-security|@nuxtjs\/sitemap)$/,
  rspack2: /^(create-rsbuild$|@(rsbuild|rspack)\/)/,
  vite8: /^((vite|create-vite|vite-plugin-pwa)$|@(vitejs|sveltejs)\/)/,
  webpack: /^(webpack|webpack-cli|html-webpack-plugin|@vue\/cli-service)$/,
};

/**
 * These keep their lock files. They hold the oldest release that we support, or only serve as test
 * data or as a tool.
 */
export const STAYS_LOCKED = ["vite52", "sveltekit2.20", "monaco", "n8n", "node24", "pnpm"];

/**
 * A toolchain's package.json, with a range in place of each exact version.
 * @param {string} toolchain
 * @param {PackageJson} pinned
 * @returns {PackageJson}
 */
export function withRanges(toolchain, pinned) {
  /** @param {[string, string]} dependency */
  const widen = ([name, version]) => {
    // Within a range, npm prefers the `latest` tag. The tag alone could be older than a pinned beta.
    if (FOLLOWS_LATEST[toolchain]?.test(name)) return [name, `>=${version}`];
    // TypeScript's minor releases may break, and Angular refuses one that it does not know.
    return [name, `${name === "typescript" ? "~" : "^"}${version}`];
  };
  const widenAll = (versions = {}) => Object.fromEntries(Object.entries(versions).map(widen));
  return {
    ...pinned,
    dependencies: widenAll(pinned.dependencies),
    optionalDependencies: widenAll(pinned.optionalDependencies),
  };
}

/** @param {...string} parts */
const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts), "utf8"));

/**
 * One line for each toolchain that a run has resolved, with the versions that it took.
 * @param {string} resolved Has a folder with a new lock file for each toolchain.
 * @param {string} committed The folder `tests/toolchains`.
 */
export function describeVersions(resolved, committed) {
  const toolchains = fs.readdirSync(committed);
  return toolchains
    .filter((toolchain) => fs.existsSync(path.join(resolved, toolchain)))
    .map((toolchain) => {
      const { packages } = readJson(resolved, toolchain, "package-lock.json");
      const { dependencies = {} } = readJson(committed, toolchain, "package.json");
      const versions = Object.entries(dependencies).map(([name, locked]) => {
        const { version } = packages[`node_modules/${name}`];
        return `${name} ${version}${version === locked ? "" : ` (locked: ${locked})`}`;
      });
      return `${toolchain}: ${versions.join(", ")}`;
    });
}
