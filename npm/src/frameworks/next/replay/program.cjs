// Runs the bundled copy of next.config with given variables, without the project and its plugins.
// The build runs it too, to learn what each variable changes and to compare it with the real
// config.
"use strict";

const { format } = require("node:util");
const { Problem } = require("../../../core/problem.cjs");
const { REBUILD } = require("../../../server/pages/replay.cjs");
const { isPublic } = require("../server/names.cjs");
const { WITHHELD, replayed } = require("./calls.cjs");
const { listsOf } = require("./routes.cjs");

/** @import { Env } from "../server/types.js" */
/** @import { Program, RouteLists } from "./types.js" */

/** The options of `images` that only the server uses. */
const LIVE_IMAGES = ["remotePatterns", "domains"];

/**
 * A package that was taken for a plugin turned out to do more than wrap the config, so it must be
 * bundled.
 */
class NeedsPackage extends Problem {
  /** @param {string} request */
  constructor(request) {
    super(`it uses \`${request}\``, REBUILD);
    this.request = request;
  }
}

/**
 * Packages that are replaced with a stub that does nothing. They either load .env files, which has
 * happened already, or are imported only by a package's React components.
 */
const INERT = /^(dotenv|@dotenvx\/|@next\/env|jiti|server-only|(next|react|react-dom)(\/|$))/;

/** @type {any} */
const inert = new Proxy(function () {}, {
  get: (_, key) => (key === "then" || key === "__esModule" ? undefined : inert),
  apply: () => inert,
});

/**
 * Makes stubs for plugins: `withX(config)` and `withX(options)(config)` return the config
 * unchanged. What the real plugins added to it is kept from the build.
 * @param {string[]} keys
 */
function plugins(keys) {
  /**
   * The results of `withX(options)` that have not been called with a config yet, each with its
   * package. If one is left at the end, that package was no plugin.
   * @type {Map<unknown, string>}
   */
  const pending = new Map();
  /**
   * What each package was given besides the config.
   * @type {Record<string, unknown[]>}
   */
  const given = {};
  const all = new WeakSet();
  const isConfig = (/** @type {any} */ it) =>
    !all.has(it) && (typeof it === "function" || keys.some((key) => Object(it)[key] !== undefined));

  /** @type {(request: string, isResult?: boolean) => unknown} */
  const plugin = (request, isResult) => {
    if (INERT.test(request)) return inert;
    const needed = () => {
      throw new NeedsPackage(request);
    };
    /** @type {object} */
    const self = new Proxy(function () {}, {
      get(_, key) {
        if (key === "then" || key === "__esModule") return undefined;
        return isResult || key === "toJSON" || typeof key === "symbol" ? needed() : plugin(request);
      },
      apply(_, __, parameters) {
        pending.delete(self);
        (given[request] ??= []).push(parameters.filter((it) => !isConfig(it) && !all.has(it)));
        return parameters.find(isConfig) ?? plugin(request, true);
      },
      construct: needed,
      ownKeys: needed,
    });
    all.add(self);
    if (isResult) pending.set(self, request);
    return self;
  };
  return { plugin, pending, given };
}

/**
 * @typedef {object} Outcome
 * @property {Record<string, any>} options The config, without the parts listed below.
 * @property {RouteLists} routes What `rewrites`, `redirects` and `headers` returned.
 * @property {Record<string, unknown>} env Its `env`, and the public variables that it assigned.
 * @property {Record<string, unknown[]>} images The hosts that images may come from.
 * @property {Record<string, unknown>} plugins The options that were passed to each plugin.
 */

/**
 * @typedef {object} Watch
 * @property {Set<string>} [reads] Collects the variables that the config reads, and `*` if it lists
 *   them.
 * @property {string[]} [errors] Collects what the config logs as errors.
 * @property {"files" | "commands"} [records] During the build: whether the config may really read
 *   files, or also run commands. The results are recorded.
 * @property {string} [deployed] At start: the project's folder, for the secrets that were not
 *   stored.
 */

/** @type {WeakMap<Program, Function>} */
const compiled = new WeakMap();

/**
 * @param {Program} program
 * @param {Env} values
 * @param {Watch} [watch]
 * @returns {Promise<Outcome>}
 */
async function run(program, values, { reads, errors, records, deployed } = {}) {
  const { code, root, keys } = program;
  /** @type {Env} */
  const assigned = {};
  const env = new Proxy(
    { ...values },
    {
      get(target, name) {
        if (typeof name === "string" && !Object.hasOwn(assigned, name)) reads?.add(name);
        return Reflect.get(target, name);
      },
      ownKeys: (target) => (reads?.add("*"), Reflect.ownKeys(target)),
      set: (target, name, value) =>
        Reflect.set(target, name, (assigned[String(name)] = String(value))),
    },
  );
  const exit = () => {
    throw new Error("it calls `process.exit`");
  };
  const ownProcess = { ...process, env, exit, cwd: () => root, argv: ["node", "next", "build"] };
  const { plugin, pending, given } = plugins(keys);
  /** @type {Problem[]} Noted here, because the config may catch the errors and carry on. */
  const problems = [];
  /** @param {string} request */
  const load = (request) => {
    const name = request.replace(/^node:/, "");
    if (name === "process") return ownProcess;
    if (/^(fs|child_process)(\/|$)/.test(name))
      return replayed(name, program, { records, deployed, problems });
    return require("node:module").isBuiltin(request) ? require(request) : plugin(request);
  };
  /** @param {unknown[]} parts */
  const error = (...parts) => void errors?.push(format(...parts));
  const console = new Proxy({}, { get: (_, level) => (level === "error" ? error : inert) });
  const scope = { module: { exports: {} }, require: load, process: ownProcess, console };
  const all = { ...scope, __dirname: root, __filename: `${root}/next.config.js` };
  if (!compiled.has(program)) compiled.set(program, new Function(...Object.keys(all), code));
  compiled.get(program)?.(...Object.values(all));

  let config = /** @type {any} */ (await scope.module.exports);
  if (!pending.has(config)) config = config.default ?? config;
  // The config is a bare `withX()`, so it has no options of its own.
  if (pending.delete(config)) config = {};
  if (typeof config === "function")
    config = config("phase-production-build", { defaultConfig: {} });
  const { rewrites, redirects, headers, env: defined, ...options } = await config;
  const routes = listsOf({
    rewrites: await rewrites?.(),
    redirects: await redirects?.(),
    headers: await headers?.(),
  });
  for (const request of pending.values()) throw new NeedsPackage(request);
  const made = Object.fromEntries(Object.entries(assigned).filter(([name]) => isPublic(name)));
  const images = imageHosts(options.images);
  const others = Object.entries(options.images ?? {}).filter(([it]) => !LIVE_IMAGES.includes(it));
  options.images = Object.fromEntries(others);
  // A withheld result that the config still uses turns into `WITHHELD` when it is serialised.
  const text = JSON.stringify([routes, defined, images]);
  if (problems.length > 0) throw problems[0];
  if (text.includes(WITHHELD)) throw new Problem("it uses a secret that was not stored", REBUILD);
  return { options, routes, env: { ...made, ...defined }, images, plugins: given };
}

/**
 * The image hosts, in the form that Next.js gives them when it loads the config.
 * @param {any} images
 */
function imageHosts({ remotePatterns = [], domains = [] } = {}) {
  /** @param {Record<string, string | undefined>} pattern */
  const plain = ({ protocol, hostname, port, pathname, search }) => ({
    protocol: protocol?.replace(/:$/, ""),
    ...{ hostname, port, pathname, search },
  });
  return { remotePatterns: remotePatterns.map(plain), domains };
}

module.exports = { INERT, NeedsPackage, imageHosts, run };
