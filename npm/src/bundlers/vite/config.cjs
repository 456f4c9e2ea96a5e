// Collects the values that a Vite build has, and has its config observed if that uses any.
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
 * Notes who reads variables while Vite resolves a config. It is unset if the user's config lists our
 * plugin, because the config has run by then.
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

/** The folder of the Vite package that has called us, found from the call stack. */
const viteFolder = () =>
  callers().flatMap((file) => /^.*vite[\\/](?=dist[\\/]node)/.exec(file) ?? [])[0];

/**
 * What observing found, by config. Vite resolves one config several times, and observing is slow.
 * @type {Map<string, ReturnType<typeof observe>>}
 */
const results = new Map();

/**
 * Finds out what the config does with variables. Call this directly from a Vite hook: it finds Vite's
 * folder from the call stack.
 * @param {ResolvedConfig} config
 * @param {{ env: Env, prefixes: string[], tool?: Tool }} environment
 * @param {{ files: string[], isFrameworks(file: string): boolean }} [framework] The framework's config
 *   files, and a test for the files of its packages. Those always read variables, which is no reason to
 *   observe.
 * @returns {ReturnType<typeof observe> | undefined} Nothing if the config uses no variable.
 */
function observeConfig(config, { env, prefixes, tool }, framework) {
  const [witness, answers] = [watching?.witness, watching?.stop() ?? {}];
  const bundler = viteFolder();
  const inline = { ...config.inlineConfig, plugins: undefined, customLogger: undefined };
  const main = fs.existsSync(argv[1] ?? "") ? fs.realpathSync(argv[1]) : "";
  const script = main && (tool || isOwn(main)) && results.size === 0 ? main : undefined;
  // A build that a plugin starts, such as a service worker's, reuses the app's definitions. So it
  // reuses what was found for them.
  if (!config.configFile && !script) return [...results.values()].at(-1);

  const isAppOrPlugin = (/** @type {string} */ file) =>
    !file.startsWith(bundler) &&
    !(tool && file.startsWith(tool.home)) &&
    !framework?.isFrameworks(file);
  const ownConfigs = tool?.mayReadVariables
    ? tool.configFiles
    : (framework?.files.filter((file) => /\b(env|loadEnv|dotenv)\b/.test(readText(file))) ?? []);
  const usesVariables =
    !witness ||
    ownConfigs.length > 0 ||
    [...witness.loaders].some(isAppOrPlugin) ||
    [...witness.readers].some((file) => isAppOrPlugin(file) && isConfig(file));
  const isInline = script && !tool && (inline.define || inline.base);
  if (!bundler || !(usesVariables || isInline)) return undefined;
  const key = JSON.stringify([config.configFile, config.mode, config.root]);
  if (!results.has(key)) {
    const resolver = require.resolve("./resolver.cjs");
    const ofTool = tool && { home: tool.home, explained: tool.explained };
    const details = script ? { script, tool: ofTool } : { inline };
    const files = config.configFileDependencies;
    const task = { resolver, details, bundler, env, prefixes, answers };
    results.set(
      key,
      observe({ ...task, files: [...files, ...ownConfigs, ...(script ? [script] : [])] }),
    );
  }
  return results.get(key);
}

module.exports = { environmentOf, observeConfig, viteFolder, watch };
