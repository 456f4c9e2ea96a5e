// What is known about one build before it compiles: its variables, and what its config does to them.
"use strict";

const path = require("node:path");
const { ENV_FILE } = require("../../../core/code.cjs");
const { Findings } = require("../../../core/findings.cjs");
const { isAmbient } = require("../../../core/names.cjs");
const session = require("../../../core/session.cjs");
const { SENTINEL } = require("../server/base-path.cjs");
const { isPublic } = require("../server/names.cjs");
const { ENV_PATH } = require("../server/env-file.cjs");
const { BasePlaces, cannotMove } = require("./base-path.cjs");
const { baseVariable, obstacleIn } = require("./base-variable.cjs");
const { Config } = require("./config.cjs");
const { effectsOf, isFollowed } = require("./effects.cjs");
const { variablesThatChooseModules } = require("./module-choices.cjs");
const { refusal } = require("./refusal.cjs");
const { locate } = require("./routes.cjs");
const { mentions } = require("./sources.cjs");

/** @import { RouteLists } from "../replay/types.js" */
/** @import { Env } from "../server/types.js" */
/** @import { BaseVariable } from "./base-variable.cjs" */
/** @import { Effect } from "./effects.cjs" */
/** @import { Plan } from "./plan.cjs" */
/** @import { Located } from "./routes.cjs" */

/**
 * When we compile a second time, this variable has the names that the first run found only in its
 * output.
 */
const LATE_NAMES = "UNBAKE_NEXT_NAMES";

/**
 * Options of next.config that are compiled in. If a variable changes one, the app is sure to differ
 * from a rebuild.
 */
const VISIBLE_OPTIONS = [
  ...["basePath", "assetPrefix", "i18n", "trailingSlash", "compiler", "pageExtensions"],
  ...["publicRuntimeConfig", "serverRuntimeConfig"],
];
/** Options that affect only the build's own work, and not its output. */
const BUILD_OPTIONS = ["eslint", "typescript", "devIndicators", "allowedDevOrigins", "logging"];

class Capture {
  /** @type {Plan | undefined} */
  plan;
  /**
   * The config as Next.js loaded it.
   * @type {any}
   */
  real;
  /** @type {Map<string, Effect>} */
  effects = new Map();
  /** @type {Located | undefined} */
  routes;
  /** @type {(BaseVariable & { places: BasePlaces }) | undefined} */
  base;
  /**
   * The keys of the config's `env` that are computed from variables, with their values.
   * @type {Record<string, string | null>}
   */
  derived = {};

  /**
   * @param {string} next Next.js's `dist` folder.
   * @param {string} root The project's folder.
   */
  constructor(next, root) {
    this.next = next;
    this.root = root;
    this.findings = new Findings(root);
    // Next.js does this only once, so the build's own call finds it done.
    const { loadEnvConfig } = require(require.resolve("@next/env", { paths: [next] }));
    loadEnvConfig(root, false, require(`${next}/build/output/log.js`));
    /** @type {Env} */
    this.env = { ...process.env };
    this.mentions = mentions(root);
    this.config = new Config(next, root, this.env);

    const { samples, injected, bake } = session.settings();
    this.declared = Object.keys(samples);
    const unset = this.declared.filter((it) => !(it in this.env) || injected.includes(it));
    /** The variables that are compiled in, as in a plain build, with the reason. */
    this.baked = variablesThatChooseModules(next, root, this.mentions);
    for (const name of bake) this.baked.set(name, "unbake.toml has `bake = true` for it");
    const sampled = unset.filter((name) => !this.baked.has(name) || injected.includes(name));
    /** The sample values of the declared variables that the build has no real value for. */
    this.samples = Object.fromEntries(sampled.map((name) => [name, samples[name].value]));
    this.required = sampled.filter((name) => samples[name].required);
  }

  async readProject() {
    for (const name of this.required) this.env[name] = process.env[name] = this.samples[name];
    await this.config.load(this.samples);
    Object.assign(process.env, this.config.usedSamples);
    this.effects = await effectsOf(this.config);
    for (const [name, reason] of this.baked) this.#fix(name, reason, true);

    for (const [name, effect] of this.effects) {
      if (!effect.options.includes("basePath") || this.baked.has(name) || this.base) continue;
      const found = await baseVariable(this.config, name, effect);
      if (typeof found === "string") {
        this.#fix(name, `next.config takes \`basePath\` from it, and ${found}`, true);
      } else {
        const own = this.config.copy?.built.options.basePath ?? "";
        this.base = { ...found, places: new BasePlaces(this.root, own) };
        process.env[name] = found.sentinel;
      }
    }
  }

  /**
   * @param {any} real The config as Next.js loaded it.
   * @param {RouteLists} given The routes that its functions returned.
   * @param {any} loaded Those routes, as Next.js has processed them.
   * @returns {Plan}
   */
  makePlan(real, given, loaded) {
    this.real = real;
    const { base, config } = this;
    const obstacle =
      base && (real.basePath === SENTINEL ? obstacleIn(real) : "a plugin changes it");
    if (obstacle) throw cannotMove(base.name, obstacle);
    const isExport = real.output === "export";
    this.routes = config.copy && locate(real, given, loaded, base?.compiled ?? config.copy.built);

    const known = [
      ...Object.keys(process.env),
      ...this.mentions.keys(),
      ...Object.keys(this.samples),
      ...(process.env[LATE_NAMES]?.split(",") ?? []),
    ];
    // An `env` key hides the variable of its name, and so does an assignment in the config.
    const defined = { ...real.env, ...config.copy?.built.env };
    const variables = known.filter(
      (it) => isPublic(it) && real.env?.[it] == null && !this.baked.has(it),
    );
    /** @type {Plan["names"]} */
    const names = Object.fromEntries(variables.sort().map((name) => [name, { variable: name }]));
    for (const [name, { keys, aliases }] of this.effects) {
      if (this.baked.has(name)) continue;
      for (const key of keys.filter((it) => typeof (defined[it] ?? "") === "string")) {
        // Take the copy's value, because the real config may have run with the sentinel.
        this.derived[key] = /** @type {string} */ (config.copy?.built.env[key]) ?? null;
        if (!isExport) names[key] = { variable: key };
        else if (aliases[key]) names[key] = aliases[key];
      }
    }
    for (const name of config.reads) this.#fixIfCompiledIn(name, isExport, names, given);
    this.#fixWebpackReads();

    // The sample values that prerendering gets. A server renders those pages again with the real
    // values, so it gets all. An export's pages are final, so it gets only URLs, without which
    // `new URL(…)` would fail.
    const sampled = Object.entries(this.samples).filter(
      ([name, it]) => (!isExport || URL.canParse(it)) && name !== base?.name,
    );
    const own = base
      ? [[base.name, config.usedSamples[base.name] ?? this.env[base.name] ?? null]]
      : [];
    const isCustomExport = isExport && real.distDir !== ".next";
    const hasLiveRoutes = base || [...this.effects.values()].some((it) => it.hasRoutes);
    return (this.plan = {
      root: this.root,
      // With `output: "export"`, `distDir` names the site, and the build goes to the usual place.
      dir: path.join(this.root, isCustomExport ? ".next" : real.distDir),
      basePath: base?.places.basePath ?? real.basePath,
      global: this.findings.code.global,
      envFile: real.basePath + (isExport ? `/${ENV_FILE}` : ENV_PATH),
      isExport,
      hasLiveRewrites: Boolean(!isExport && hasLiveRoutes && real.rewrites),
      names,
      baked: [...this.baked.keys()],
      values: Object.fromEntries([...sampled, ...own, ...Object.entries(this.derived)]),
    });
  }

  /** The variables for which a start runs the config again. */
  configUses() {
    const followed = [...this.effects].filter(
      ([name, it]) => isFollowed(it) || name === this.base?.name,
    );
    return followed.map(([name]) => name).filter((name) => !this.baked.has(name));
  }

  /** @type {(name: string, reason: string, certain: boolean) => void} */
  #fix(name, reason, certain) {
    if (!this.findings.fixed.has(name)) this.findings.fix(name, reason, certain);
    if (certain && name in this.samples && name in process.env) {
      throw refusal(
        `\`${name}\` needs its real value during the build: ${reason}`,
        `set \`${name}\` for the build`,
      );
    }
  }

  /**
   * Reports `name` as fixed if the config uses it for something that cannot change at start.
   * @param {string} name
   * @param {boolean} isExport
   * @param {Plan["names"]} names
   * @param {RouteLists} given
   */
  #fixIfCompiledIn(name, isExport, names, given) {
    const effect = this.effects.get(name);
    const { config, real } = this;
    if (!effect) {
      const value = process.env[name] ?? "";
      const all = JSON.stringify([given, real.env, real.basePath, real.assetPrefix]);
      const reason = `next.config reads it, and cannot be run again at start (${config.failure})`;
      if (!config.copy) this.#fix(name, reason, value.length > 3 && all.includes(value));
      return;
    }
    if (name === this.base?.name) return;
    const visible = effect.options.find((it) => VISIBLE_OPTIONS.includes(it));
    const other = effect.options.find((it) => !BUILD_OPTIONS.includes(it));
    const baked = effect.keys.find((key) => !names[key] || (isExport && !effect.aliases[key]));
    if (visible) {
      this.#fix(name, `Next.js compiles in \`${visible}\`, which next.config takes from it`, true);
    } else if (baked) {
      this.#fix(name, `next.config computes \`env.${baked}\` from it`, true);
    } else if (effect.hasRoutes && !isExport && !this.routes?.spans) {
      this.#fix(name, "next.config makes routes from it, which a plugin then changes", true);
    } else if (other) {
      this.#fix(name, `next.config takes \`${other}\` from it`, false);
    } else if (effect.plugins.length > 0) {
      this.#fix(name, `next.config passes it to \`${effect.plugins[0]}\``, false);
    } else if (
      this.#mayReachWebpack() &&
      !isFollowed(effect) &&
      !effect.isChecked &&
      this.#isInText(name)
    ) {
      this.#fix(name, "next.config reads it, maybe for its `webpack` function", false);
    }
  }

  /**
   * Whether the config has a `webpack` function that is used. The copy never calls it, so we do not
   * see what it does with a variable.
   */
  #mayReachWebpack() {
    return !process.env.TURBOPACK && typeof this.config.copy?.built.options.webpack === "function";
  }

  /** Warns of the variables that only the config's `webpack` function reads. */
  #fixWebpackReads() {
    if (!this.#mayReachWebpack()) return;
    const text = String(this.config.copy?.built.options.webpack);
    for (const [name] of text.matchAll(/(?<=\bprocess\.env\.)\w+/g)) {
      if (!isAmbient(name))
        this.#fix(name, "the `webpack` function of next.config reads it", false);
    }
  }

  /**
   * Whether next.config itself mentions `name`. A schema that it imports reads every variable, but
   * only to validate it.
   * @param {string} name
   */
  #isInText(name) {
    return this.mentions.get(name)?.includes(path.basename(this.config.file ?? "")) ?? false;
  }
}

module.exports = { Capture, LATE_NAMES };
