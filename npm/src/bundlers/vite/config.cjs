// What a resolved Vite config has seen, and what it does with it.
"use strict";

const fs = require("node:fs");
const { readEntries } = require("../../core/defaults.cjs");
const { readText } = require("../../core/files.cjs");
const { envFiles: envFilesOf } = require("../../core/frameworks.cjs");
const { record } = require("../../core/observe/effects.cjs");
const { observe } = require("../../core/observe/index.cjs");
const { Witness, callers, isConfig, isOwn } = require("../../core/observe/witness.cjs");
const { argv } = require("../../core/session.cjs");

/** @import { ResolvedConfig } from "vite" */
/** @import { Env } from "../../core/defaults.cjs" */
/** @import { Answers } from "../../core/observe/effects.cjs" */
/** @import { Tool } from "./tool.cjs" */

/**
 * The config that is being resolved. A listed plugin comes too late to watch that.
 * @type {{ witness: Witness, stop(): Answers } | undefined}
 */
let watching;

/** Starts watching a config, unless it is resolved from within another one. */
function watch() {
  if (watching) return { stop() {} };
  const [witness, answers] = [new Witness(), record()];
  const stop = () => {
    watching = undefined;
    witness.stop();
    return answers();
  };
  return (watching = { witness, stop });
}

/**
 * The values that a build has. `env` is what its config can read, and `appEnv` what its app can.
 * @param {ResolvedConfig} config
 * @param {Tool} [tool]
 */
function environmentOf({ envPrefix, envDir, mode, env: loaded }, tool) {
  const prefixes = [...(tool?.prefixes ?? []), ...[envPrefix ?? "VITE_"].flat()];
  const vitesFiles = envDir === false ? [] : envFilesOf("vite", envDir, mode);
  const envFiles = [...new Set([...(tool?.envFiles ?? []), ...vitesFiles])];
  // With `loadEnv(mode, dir, "")` a config can read the private entries too.
  const entries = [...envFiles].reverse().flatMap((file) => [...readEntries(file)]);
  const isPublic = (/** @type {string} */ name) => prefixes.some((it) => name.startsWith(it));
  /** @type {Env} */
  const env = Object.fromEntries([
    ...entries.filter(([name]) => !isPublic(name)).map(([name, [value]]) => [name, value]),
    ...Object.entries(process.env),
    ...Object.entries(loaded).filter(([name]) => isPublic(name)),
    ...Object.entries(tool?.values ?? {}),
  ]);
  delete env.VITE_USER_NODE_ENV;
  const shown = Object.entries(env).filter(
    ([name]) => isPublic(name) || name in (tool?.values ?? {}),
  );
  return { prefixes, envFiles, env, appEnv: tool?.hidesShell ? Object.fromEntries(shown) : env };
}

/** The folder of the Vite that is on the stack. */
const viteFolder = () =>
  callers().flatMap((file) => /^.*vite[\\/](?=dist[\\/]node)/.exec(file) ?? [])[0];

/**
 * Vite resolves a config once for each environment.
 * @type {Map<string, ReturnType<typeof observe>>}
 */
const results = new Map();

/**
 * Must be called from a hook, with Vite on the stack.
 * @param {ResolvedConfig} config
 * @param {{ env: Env, prefixes: string[], tool?: Tool }} environment
 * @param {{ files: string[], isFrameworks(file: string): boolean }} [framework] Its own config's files,
 *   and its code, which always reads variables.
 * @returns {ReturnType<typeof observe> | undefined} Nothing if the config uses no variable.
 */
function observeConfig(config, { env, prefixes, tool }, framework) {
  const [witness, answers] = [watching?.witness, watching?.stop() ?? {}];
  const bundler = viteFolder();
  const inline = { ...config.inlineConfig, plugins: undefined, customLogger: undefined };
  const main = fs.existsSync(argv[1] ?? "") ? fs.realpathSync(argv[1]) : "";
  const script = main && (tool || isOwn(main)) && results.size === 0 ? main : undefined;
  // A plugin's own build, such as a service worker's, gets the app's definitions handed on.
  if (!config.configFile && !script) return [...results.values()].at(-1);

  const isOutside = (/** @type {string} */ file) =>
    !file.startsWith(bundler) &&
    !(tool && file.startsWith(tool.home)) &&
    !framework?.isFrameworks(file);
  const own = tool?.mayReadVariables
    ? tool.configFiles
    : (framework?.files.filter((file) => /\b(env|loadEnv|dotenv)\b/.test(readText(file))) ?? []);
  const usesVariables =
    !witness ||
    own.length > 0 ||
    [...witness.loaders].some(isOutside) ||
    [...witness.readers].some((file) => isOutside(file) && isConfig(file));
  const isInline = script && !tool && (inline.define || inline.base);
  if (!bundler || !(usesVariables || isInline)) return undefined;
  const key = JSON.stringify([config.configFile, config.mode, config.root]);
  if (!results.has(key)) {
    const resolver = require.resolve("./resolver.cjs");
    const ofTool = tool && { home: tool.home, explained: tool.explained };
    const details = script ? { script, tool: ofTool } : { inline };
    const files = config.configFileDependencies;
    const task = { resolver, details, bundler, env, prefixes, answers };
    results.set(key, observe({ ...task, files: [...files, ...own, ...(script ? [script] : [])] }));
  }
  return results.get(key);
}

module.exports = { environmentOf, observeConfig, viteFolder, watch };
