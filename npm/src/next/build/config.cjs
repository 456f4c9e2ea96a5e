// Learns what next.config does with variables, by running a copy of it with other values. Routes and
// `env` can follow the values at start. Every other option is compiled in.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { configText, isSetting, namesRead } = require("../../capture/config-reads.cjs");
const { NeedsPackage, listsOf, resolveRoutes, run } = require("../server/program.cjs");
const { bundle } = require("./config-bundle.cjs");

/** @import { Outcome } from "../server/program.cjs" */
/** @import { Env, LiveConfig, Program, Route, RouteLists } from "../server/types.js" */
/** @import { Alias } from "./plan.cjs" */

/** With another value for one of these, the app is sure to differ from a rebuild. */
const VISIBLE_OPTIONS = [
  "basePath",
  "assetPrefix",
  "i18n",
  "trailingSlash",
  "compiler",
  "publicRuntimeConfig",
  "serverRuntimeConfig",
  "pageExtensions",
];
const MORE_KEYS = ["rewrites", "redirects", "headers", "output", "turbopack", "transpilePackages"];
const PROBE = "https://probe.unbake.invalid";
const MOST_PACKAGES = 8;

/** @param {unknown} value */
function json(value) {
  try {
    return JSON.stringify(value);
  } catch {
    // A plugin's object, which we cannot look into.
    return undefined;
  }
}

class Config {
  /**
   * The variables that it reads.
   * @type {Set<string>}
   */
  reads = new Set();
  /**
   * The copy, and what it gives with the build's values. Unset if there is no need or no way.
   * @type {{ program: Program, built: Outcome } | undefined}
   */
  copy;
  /** Why there is no copy. */
  failure = "";
  text = "";
  /**
   * The variables that it cannot run without, and that have only a stand-in.
   * @type {Record<string, string>}
   */
  borrowed = {};

  /**
   * @param {string} next Next.js's `dist` folder.
   * @param {string} root
   * @param {Env} env
   */
  constructor(next, root, env) {
    this.next = next;
    this.env = env;
    const { CONFIG_FILES } = require(`${next}/shared/lib/constants.js`);
    /** @type {string | undefined} */
    this.file = CONFIG_FILES.map((/** @type {string} */ it) => path.join(root, it)).find(
      fs.existsSync,
    );
  }

  /** @param {Record<string, string>} standIns For the declared variables that are unset. */
  async load(standIns) {
    if (!this.file) return;
    this.text = configText([this.file]);
    const imports = /\brequire\(|\bimport\b(?! type\b)/;
    if (!/env/i.test(this.text) && !imports.test(this.text)) return;
    const { defaultConfig } = require(`${this.next}/server/config-shared.js`);
    const keys = [...Object.keys(defaultConfig), ...MORE_KEYS];
    const packages = new Set(["next/constants", "next/constants.js"]);
    while (!this.copy && !this.failure) {
      try {
        const { code, files } = await bundle(this.next, this.file, packages);
        this.text = configText(files);
        const program = { code, keys, root: path.dirname(this.file), calls: {} };
        this.copy = { program, built: await this.#firstRun(program, standIns) };
      } catch (error) {
        const isNew = error instanceof NeedsPackage && !packages.has(error.request);
        if (isNew && packages.size < MOST_PACKAGES) packages.add(error.request);
        else this.failure = String(Object(error).message ?? error).split("\n")[0];
      }
    }
    for (const name of namesRead(this.text)) this.reads.add(name);
    for (const name of this.reads) if (!isVariable(name)) this.reads.delete(name);
  }

  /**
   * Stand-ins are lent only if the config is broken without them: one for an optional
   * `assetPrefix` would be compiled in.
   * @param {Program} program
   * @param {Record<string, string>} standIns
   */
  async #firstRun(program, standIns) {
    const watch = { reads: this.reads, isRecording: true };
    const attempt = () => run(program, { ...this.env, ...this.borrowed }, watch);
    /** @param {Outcome} outcome */
    const flaws = ({ routes }) =>
      JSON.stringify(routes, (_, it) => it ?? "undefined").match(
        /"(destination|value)":"undefined/g,
      )?.length ?? 0;
    const score = () =>
      attempt().then(flaws, (error) =>
        error instanceof NeedsPackage ? Promise.reject(error) : Infinity,
      );
    if ((await score()) > 0) {
      this.borrowed = { ...standIns };
      const best = await score();
      for (const name of Object.keys(standIns)) {
        delete this.borrowed[name];
        if ((await score()) > best) this.borrowed[name] = standIns[name];
      }
    }
    return attempt();
  }

  /**
   * Checks the copy against the real config, and finds its routes among the real ones.
   * @param {any} config What Next.js has loaded.
   * @param {any} routes
   * @returns {Promise<LiveConfig["spans"] | undefined>}
   */
  async locate(config, routes) {
    if (!this.copy || this.reads.size === 0) return undefined;
    const own = await resolveRoutes(this.next, this.copy.built.routes, config);
    /** @type {(routes: Route[]) => string} */
    const key = (routes) =>
      JSON.stringify(routes.map((it) => [it.source, it.destination, it.headers]));
    const spans = Object.entries(listsOf(routes)).map(([name, all]) => {
      const list = own[/** @type {keyof RouteLists} */ (name)];
      const matches = (/** @type {unknown} */ _, /** @type {number} */ at) =>
        key(all.slice(at, at + list.length)) === key(list);
      return [name, [list.length === 0 ? all.length : all.findIndex(matches), list.length]];
    });
    if (spans.every(([, [start]]) => start !== -1)) return Object.fromEntries(spans);
    this.copy = undefined;
    this.failure = "a plugin changes its routes, or they differ from run to run";
    return undefined;
  }

  /**
   * Tries other values for each variable, and sees what changes.
   * @returns {Promise<Map<string, Effect>>}
   */
  async effects() {
    /** @type {Map<string, Effect>} */
    const effects = new Map();
    if (!this.copy) return effects;
    const { program } = this.copy;
    const first = { env: { ...this.env, ...this.borrowed }, built: this.copy.built };
    /** For a variable that is read only in a branch, the run that first took that branch. */
    const branches = /** @type {Map<string, typeof first>} */ (new Map());
    /** @param {Env} env */
    const attempt = async (env) => {
      /** @type {Set<string>} */
      const reads = new Set();
      const built = await run(program, env, { reads, isRecording: true }).catch(() => undefined);
      for (const name of [...reads].filter(isVariable)) {
        this.reads.add(name);
        if (built && !branches.has(name)) branches.set(name, { env, built });
      }
      return built;
    };
    /** @type {(a: Record<string, unknown>, b: Record<string, unknown>) => string[]} */
    const differing = (a, b) =>
      Object.keys({ ...a, ...b }).filter((key) => json(a[key]) !== json(b[key]));
    const again = (await attempt(first.env)) ?? first.built;
    const random = [
      ...differing(first.built.options, again.options),
      ...differing(first.built.env, again.env),
    ];
    const compared = this.text.matchAll(/(?:[=!]==?|\bcase)\s*(["'])(.*?)\1/g);
    const values = new Set([
      undefined,
      "",
      PROBE,
      "/probe",
      "true",
      "1",
      ...[...compared].map((it) => it[2]),
    ]);

    // The loop also reaches what a probe adds to `branches`.
    for (const [name, { env, built }] of branches) {
      /** @type {Map<string | undefined, Outcome | undefined>} */
      const outcomes = new Map();
      for (const value of values) outcomes.set(value, await attempt({ ...env, [name]: value }));
      const ran = [...outcomes.values()].filter((it) => it !== undefined);
      /** @param {"options" | "routes" | "env"} part */
      const changes = (part) =>
        [...new Set(ran.flatMap((it) => differing(built[part], it[part])))].filter(
          (key) => !random.includes(key),
        );
      const keys = changes("env");
      const passedOn = keys.filter((key) => outcomes.get(PROBE)?.env[key] === PROBE);
      const aliases = passedOn.map((key) => {
        const fallback = outcomes.get(undefined)?.env[key];
        return [key, { variable: name, fallback, or: outcomes.get("")?.env[key] === fallback }];
      });
      effects.set(name, {
        options: changes("options"),
        hasRoutes: changes("routes").length > 0,
        keys,
        aliases: Object.fromEntries(aliases),
        isShown: isShown(env[name], built, outcomes.get(undefined), random),
      });
    }
    return effects;
  }
}

/**
 * What a variable does to the config.
 * @typedef {object} Effect
 * @property {string[]} options The compiled-in options that it changes.
 * @property {boolean} hasRoutes
 * @property {string[]} keys The keys of `env` that it changes.
 * @property {Record<string, Alias>} aliases Those of them that only pass it on.
 * @property {boolean} isShown Whether a plain build would reveal its value, so that we may keep it.
 */

/** @param {string} name */
const isVariable = (name) =>
  /^[A-Z]\w*$/.test(name) && isSetting(name) && !/^(NEXT_(?!PUBLIC_)|UNBAKE_|TURBOPACK)/.test(name);

/**
 * @param {string | undefined} value
 * @param {Outcome} built
 * @param {Outcome | undefined} without What the config gives when the variable is unset.
 * @param {string[]} random
 */
function isShown(value, built, without, random) {
  if (value === undefined) return false;
  /** @param {Outcome} outcome */
  const visible = ({ routes, env }) =>
    JSON.stringify([routes, Object.entries(env).filter(([key]) => !random.includes(key))]);
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (url?.password) return visible(built).includes(url.password);
  const isQuoted = visible(built).includes(url?.host || JSON.stringify(value).slice(1, -1));
  if (without && visible(without) === visible(built)) return false;
  // A short word that only picks a branch is a switch. A token that does so is still a secret.
  return isQuoted || (without !== undefined && /^[a-z\d-]{0,12}$/i.test(value));
}

module.exports = { Config, VISIBLE_OPTIONS };
