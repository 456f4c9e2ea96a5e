// Finds out which framework runs the bundler, if any, and where the build takes its values from.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { parseArgs } = require("node:util");
const { readEntries } = require("../../core/defaults.cjs");
const { slashed } = require("../../core/files.cjs");
const { frameworks, hooksOf } = require("../../core/frameworks.cjs");
const { argv } = require("../../core/session.cjs");
const { federationOptions } = require("./federation.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Dialect, Hooks, Project } from "./types.js" */

/** @param {Dialect} dialect */
const builtOn = ({ id }) => frameworks().filter(([, it]) => it.builtOn?.includes(id));

/**
 * Why the framework whose command this process runs cannot be captured, if it cannot.
 * @param {Dialect} dialect
 */
function refusalOf(dialect) {
  const script = fs.existsSync(argv[1] ?? "") ? slashed(fs.realpathSync(argv[1])) : "";
  const isRunning = (/** @type {string} */ name) => script.includes(`/node_modules/${name}/`);
  return builtOn(dialect).find(([, it]) => it.refusal && it.packages.some(isRunning))?.[1].refusal;
}

/** @type {(compiler: Compiler, dialect: Dialect) => Project} */
function describe(compiler, dialect) {
  const root = process.cwd();
  const files = [...dotenvFiles(compiler), ".env"].map((file) => path.resolve(root, file));
  // dotenv-webpack defines what is in its files without putting it into `process.env`.
  const filed = files.flatMap((file) => [...readEntries(file)]).reverse();
  const env = {
    ...Object.fromEntries(filed.map(([name, [value]]) => [name, value])),
    ...process.env,
  };
  const plain = {
    root,
    framework: dialect.id,
    bundler: dialect.name,
    prefixes: [],
    envFiles: files,
    env,
  };

  for (const [id, { name, prefixes = [], env: reads }] of builtOn(dialect)) {
    /** @type {Partial<Hooks> | undefined} */
    const hooks = hooksOf(id);
    const found = hooks?.recognize?.(compiler, plain);
    if (!found) continue;
    const bundler = `${name}, ${dialect.name}`;
    // A framework that reads .env files has put them into the environment.
    return {
      ...plain,
      framework: id,
      bundler,
      prefixes,
      env: reads ? { ...process.env } : env,
      ...found,
    };
  }
  return plain;
}

/**
 * What tells this app from the others in its package. Nx sets `context` and `uniqueName` for each.
 * @param {Compiler} compiler
 * @returns {import("../../core/identity.cjs").Identity}
 */
function identityOf(compiler) {
  const { values } = parseArgs({
    args: argv.slice(2),
    options: { config: { type: "string", short: "c", multiple: true } },
    strict: false,
  });
  return {
    folder: compiler.context,
    configs: [values.config ?? []].flat().map(String),
    name: federationOptions(compiler)[0]?.name ?? compiler.options.output.uniqueName,
  };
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

module.exports = { describe, identityOf, refusalOf };
