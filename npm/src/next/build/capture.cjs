// What is known about one build before it compiles: its variables, and what its config does to them.
"use strict";

const path = require("node:path");
const { Code, ENV_FILE } = require("../../capture/code.cjs");
const session = require("../../capture/session.cjs");
const { isPublic } = require("../server/internals.cjs");
const { ENV_PATH } = require("../server/responses.cjs");
const { Config, VISIBLE_OPTIONS } = require("./config.cjs");
const { mentions } = require("./sources.cjs");

/** @import { Env, LiveConfig } from "../server/types.js" */
/** @import { Effect } from "./config.cjs" */
/** @import { Plan } from "./plan.cjs" */

/** Tells a second run of the build which names the first found only in its output. */
const LATE_NAMES = "UNBAKE_NEXT_NAMES";

/**
 * An error that Next.js prints without a stack.
 * @param {string} cause
 * @param {string} hint
 */
function refusal(cause, hint) {
  const text = `unbake: ${cause}\n  hint: ${hint}`;
  return Object.assign(new Error(text), { [require("node:util").inspect.custom]: () => text });
}

class Capture {
  /** @type {Plan | undefined} */
  plan;
  /**
   * The config as Next.js loaded it.
   * @type {any}
   */
  real;
  /** @type {Map<string, { reason: string, certain: boolean }>} */
  fixed = new Map();
  /** @type {Map<string, Effect>} */
  effects = new Map();
  /** @type {LiveConfig["spans"] | undefined} */
  spans;
  /**
   * The values that the config defines from variables.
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
    // Next.js does this only once, so the build's own call finds it done.
    const { loadEnvConfig } = require(require.resolve("@next/env", { paths: [next] }));
    loadEnvConfig(root, false, require(`${next}/build/output/log.js`));
    /** @type {Env} */
    this.env = { ...process.env };
    this.mentions = mentions(root);
    this.config = new Config(next, root, this.env);

    const { standIns, injected } = session.settings();
    const unset = Object.keys(standIns).filter((it) => !(it in this.env) || injected.includes(it));
    /** For the declared variables that have no real value. */
    this.standIns = Object.fromEntries(unset.map((name) => [name, standIns[name].value]));
    this.required = unset.filter((name) => standIns[name].required);
  }

  async readProject() {
    for (const name of this.required) this.env[name] = process.env[name] = this.standIns[name];
    await this.config.load(this.standIns);
    Object.assign(process.env, this.config.borrowed);
  }

  /**
   * @param {any} real The config as Next.js loaded it.
   * @param {any} routes
   * @returns {Promise<Plan>}
   */
  async makePlan(real, routes) {
    this.real = real;
    const isExport = real.output === "export";
    this.spans = await this.config.locate(real, routes);
    this.effects = await this.config.effects();

    const known = [
      ...Object.keys(process.env),
      ...this.mentions.keys(),
      ...Object.keys(this.standIns),
      ...(process.env[LATE_NAMES]?.split(",") ?? []),
    ];
    // An `env` key hides the variable of its name, and so does an assignment in the config.
    const defined = { ...real.env, ...this.config.copy?.built.env };
    const variables = known.filter((name) => isPublic(name) && real.env?.[name] == null).sort();
    /** @type {Plan["names"]} */
    const names = Object.fromEntries(variables.map((name) => [name, { variable: name }]));
    for (const { keys, aliases } of this.effects.values()) {
      for (const key of keys.filter((it) => typeof (defined[it] ?? "") === "string")) {
        this.derived[key] = defined[key] ?? null;
        if (!isExport) names[key] = { variable: key };
        else if (aliases[key]) names[key] = aliases[key];
      }
    }
    for (const name of this.config.reads) this.#judge(name, isExport, names, routes);

    // A server renders again without them. An export keeps its pages, so it takes only those that
    // code such as `new URL(…)` would fail without.
    const lent = Object.entries(this.standIns).filter(([, it]) => !isExport || URL.canParse(it));
    const derived = Object.entries(this.derived).flatMap(([key, it]) =>
      it === null ? [] : [[key, it]],
    );
    const isCustomExport = isExport && real.distDir !== ".next";
    return (this.plan = {
      // With `output: "export"`, `distDir` names the site, and the build goes to the usual place.
      dir: path.join(this.root, isCustomExport ? ".next" : real.distDir),
      global: new Code(this.root).global,
      envFile: real.basePath + (isExport ? `/${ENV_FILE}` : ENV_PATH),
      isExport,
      hasLiveRewrites:
        !isExport &&
        [...this.effects.values()].some((it) => it.hasRoutes) &&
        Boolean(real.rewrites),
      names,
      values: Object.fromEntries([...lent, ...derived]),
    });
  }

  /**
   * Records whether the config's use of `name` can follow its value at start.
   * @param {string} name
   * @param {boolean} isExport
   * @param {Plan["names"]} names
   * @param {any} routes
   */
  #judge(name, isExport, names, routes) {
    const effect = this.effects.get(name);
    /** @type {(reason: string, certain: boolean) => void} */
    const fix = (reason, certain) => void this.fixed.set(name, { reason, certain });
    if (!effect && this.config.copy) {
      fix("next.config reads it, for something other than its routes and `env`", false);
    } else if (!effect) {
      const value = process.env[name] ?? "";
      const isUsed =
        value.length > 3 &&
        JSON.stringify([routes, this.real.env, this.real.basePath, this.real.assetPrefix]).includes(
          value,
        );
      fix(
        `next.config reads it, and cannot be run again at start (${this.config.failure})`,
        isUsed,
      );
    } else {
      const visible = effect.options.find((it) => VISIBLE_OPTIONS.includes(it));
      const baked = effect.keys.find((key) => !names[key] || (isExport && !effect.aliases[key]));
      if (visible) fix(`Next.js compiles in \`${visible}\`, which next.config takes from it`, true);
      else if (baked) fix(`next.config computes \`env.${baked}\` from it`, true);
      else if (effect.options.length > 0)
        fix(`next.config takes \`${effect.options[0]}\` from it`, false);
      else if (effect.keys.length === 0 && !effect.hasRoutes && this.#isInText(name)) {
        fix("next.config reads it, for something other than its routes and `env`", false);
      }
    }
    const { reason, certain } = this.fixed.get(name) ?? {};
    if (certain && name in this.standIns && name in process.env) {
      throw refusal(
        `\`${name}\` needs its real value during the build: ${reason}`,
        `set \`${name}\` for the build`,
      );
    }
  }

  /**
   * A schema that the config imports reads every variable, only to check it.
   * @param {string} name
   */
  #isInText(name) {
    return this.mentions.get(name)?.includes(path.basename(this.config.file ?? "")) ?? false;
  }
}

module.exports = { Capture, LATE_NAMES, refusal };
