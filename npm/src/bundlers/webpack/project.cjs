// Which tool drives webpack here, and where that tool takes its values from.
"use strict";

const path = require("node:path");
const { readEntries } = require("../../core/defaults.cjs");

/** @import { Compiler } from "webpack" */

/**
 * @typedef {object} Project
 * @property {string} root
 * @property {"create-react-app" | "vue-cli" | "webpack"} framework
 * @property {string} bundler
 * @property {string[]} prefixes
 * @property {string} [baseName] The key of `process.env` that holds the base path.
 * @property {RegExp} [builtIn] The names that the framework defines for itself.
 * @property {string[]} envFiles Highest first.
 * @property {Record<string, string | undefined>} env
 */

/**
 * @param {Compiler} compiler
 * @returns {Project}
 */
function describe(compiler) {
  const service = /** @type {{ VUE_CLI_SERVICE?: { mode: string, context: string } }} */ (process)
    .VUE_CLI_SERVICE;
  const root = service?.context ?? process.cwd();
  /** @param {string[]} suffixes */
  const envFiles = (...suffixes) => suffixes.map((suffix) => path.join(root, `.env${suffix}`));
  const webpack = `webpack ${compiler.webpack.version}`;
  const common = { root, env: { ...process.env } };

  if (service) {
    return {
      ...common,
      framework: "vue-cli",
      bundler: `Vue CLI, ${webpack}`,
      prefixes: ["VUE_APP_"],
      baseName: "BASE_URL",
      builtIn: /^(BASE_URL|__VUE_\w+)$/,
      envFiles: envFiles(`.${service.mode}.local`, `.${service.mode}`, ".local", ""),
    };
  }
  // This plugin also identifies ejected apps, and those built through CRACO.
  if (
    compiler.options.plugins.some((it) => it && it.constructor.name === "InterpolateHtmlPlugin")
  ) {
    const mode = process.env.NODE_ENV;
    return {
      ...common,
      framework: "create-react-app",
      bundler: `Create React App, ${webpack}`,
      prefixes: ["REACT_APP_"],
      baseName: "PUBLIC_URL",
      builtIn: /^(PUBLIC_URL|WDS_SOCKET_\w+|FAST_REFRESH)$/,
      envFiles: envFiles(`.${mode}.local`, ".local", `.${mode}`, ""),
    };
  }
  // dotenv-webpack defines what is in its files without putting it into `process.env`.
  const files = [...dotenvFiles(compiler), ".env"].map((file) => path.resolve(root, file));
  for (const [name, [value]] of files.flatMap((file) => [...readEntries(file)])) {
    common.env[name] ??= value;
  }
  return { ...common, framework: "webpack", bundler: webpack, prefixes: [], envFiles: files };
}

/**
 * @param {Compiler} compiler
 * @returns {string[]} Highest first.
 */
function dotenvFiles({ options }) {
  const plugins = /** @type {any[]} */ (options.plugins);
  return plugins
    .filter((plugin) => plugin?.constructor.name === "Dotenv")
    .flatMap(({ config = {} }) => {
      const { path: file = ".env", defaults } = config;
      return [file, defaults === true ? `${file}.defaults` : defaults];
    })
    .filter((file) => typeof file === "string");
}

module.exports = { describe };
