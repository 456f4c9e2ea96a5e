// Chooses the variables that the observer changes, and the values that it tries. The config's source is
// searched only for ideas, such as the name of an unset variable or the "prod" in `STAGE === "prod"`.
// What a variable does is always decided by running the config.
"use strict";

const { isToolVariable } = require("../names.cjs");
const { PUBLIC_PREFIXES, hasPrefix } = require("../public.cjs");
const { samples } = require("../session.cjs");
const { withoutComments } = require("../syntax.cjs");

/** @import { Env } from "../defaults.cjs" */

/**
 * For a made-up variable such as VITE_UNBAKE_ANY_NAME. No config names it, so a config that passes it on
 * passes on every variable with that prefix.
 */
const ANY_NAME = "UNBAKE_ANY_NAME";
/** For one variable. Each guess costs a run of the config. */
const MOST_GUESSES = 3;
const OPPOSITES = ["true", "false", "1", "0", "yes", "no", "on", "off"];
const COMPARED = /(?:[=!]=|\bcase|includes\()\s*["'`]([\w.-]+)["'`]/g;
/** Compared words that are no variable's value: results of `typeof`, Vite's commands, and names of variables. */
const NO_VALUE = /^(string|number|boolean|object|function|undefined|serve|build|[A-Z]+_\w+)$/;
/** What may name a variable: `env.API`, `{ API }` or `"API"`, but not `JSON.parse` or `URL(`. */
const NAME =
  /process\.env\.(\w+)|(?<=\.)[A-Z][A-Z\d_]+\b|(?=[A-Z])(?<=[{,"'`]\s*|^\s*)[A-Z][A-Z\d_]+(?=\s*([,}:="'`]|$))/g;

/** @param {string} text */
const comparedIn = (text) =>
  [...text.matchAll(COMPARED)].map(([, word]) => word).filter((word) => !NO_VALUE.test(word));

class Candidates {
  /**
   * The names that the config mentions, each with the words that it may be compared with.
   * @type {Map<string, string[]>}
   */
  #mentioned = new Map();
  /** @type {Map<string, number>} */
  #numbers = new Map();
  #declared = samples();

  /**
   * @param {Env} env What the build sees.
   * @param {Map<string, string>} envFileEntries The entries of its .env files, unexpanded.
   * @param {{ prefixes: string[] }} bundler
   */
  constructor(env, envFileEntries, { prefixes }) {
    this.env = env;
    this.envFileEntries = envFileEntries;
    this.prefixes = new Set([...PUBLIC_PREFIXES, ...prefixes]);
    const isPublic = (/** @type {string} */ name) => hasPrefix(name, this.prefixes);
    const names = [...Object.keys(env).filter(isPublic), ...envFileEntries.keys()];
    /** The variables that are surely meant for this app. */
    this.appVariables = new Set([...names, ...Object.keys(this.#declared)].filter(isVariable));
    this.isPublic = isPublic;
  }

  /** @param {string} text */
  namesAppVariable(text) {
    return [...this.appVariables].some((name) => name.includes("_") && text.includes(name));
  }

  /**
   * Collects the names, prefixes and compared words in one of the config's files.
   * @param {string} source
   */
  addMentions(source) {
    const text = withoutComments(source);
    const elsewhere = comparedIn(text).filter((word) => !OPPOSITES.includes(word));
    for (const line of text.split("\n")) {
      const near = line.length < 500 ? comparedIn(line) : [];
      for (const [word, member] of line.matchAll(NAME)) {
        const name = member ?? word;
        if (name.endsWith("_")) this.prefixes.add(name);
        else if (isVariable(name)) {
          const known = this.#mentioned.get(name) ?? (near.length > 0 ? [] : elsewhere);
          this.#mentioned.set(name, [...new Set([...near, ...known])]);
        }
      }
    }
  }

  /**
   * The names to change together: first the app's own variables, then any others that the config may use.
   * @param {string[]} defined The values of the config's definitions.
   */
  namesToChange(defined) {
    const mentioned = [...this.#mentioned.keys()];
    const likely = new Set([...this.appVariables, ...mentioned.filter(this.isPublic)]);
    const set = Object.keys(this.env).filter(isVariable);
    // A variable whose value is in a definition is worth trying. But if PATH is among them, the config
    // has defined the whole environment, and changing all of that would only break it.
    const shown = set.filter((name) => this.env[name] && defined.includes(this.env[name]));
    const any = ["", ...this.prefixes].map((prefix) => prefix + ANY_NAME);
    const others = new Set([...mentioned, ...(shown.includes("PATH") ? [] : shown), ...any]);
    return [[...likely], [...others].filter((name) => !likely.has(name))];
  }

  /**
   * The number that identifies `name` in its distinct value. Unlike letters, it survives a change of case.
   * @param {string} name
   */
  numberOf(name) {
    if (!this.#numbers.has(name)) this.#numbers.set(name, 47_100 + this.#numbers.size);
    return String(this.#numbers.get(name));
  }

  /**
   * A value that no other variable has, in the shape of the real one, so that the config accepts it.
   * @param {string} name
   */
  distinctValue(name) {
    const [real, number] = [this.env[name] || this.#declared[name]?.value, this.numberOf(name)];
    const slash = real?.endsWith("/") ? "/" : "";
    const [, scheme, rest] = /^(\w+:\/\/)[^/]*(.*)/.exec(real ?? "") ?? [];
    if (scheme) return `${scheme}u${number}.invalid${rest.length > 1 ? `/Path${slash}` : slash}`;
    if (!real && /UR[LI]$/.test(name)) return `https://u${number}.invalid`;
    if (/^\d+$/.test(real ?? "")) return number;
    if (/^\.?\//.test(real ?? "")) return `/Unbake${number}${slash}`;
    if (/^[[{]/.test(real ?? ""))
      return real?.[0] === "[" ? `["U${number}"]` : `{"u":"U${number}"}`;
    return `Unbake${number}`;
  }

  /**
   * For a flag whose value is "true", "1", "yes" or the like: the opposite value.
   * @param {string} name
   * @returns {string | undefined}
   */
  opposite(name) {
    const flag = OPPOSITES.indexOf(this.env[name]?.toLowerCase() ?? "");
    return OPPOSITES[flag ^ 1];
  }

  /**
   * Values that may take another branch of the config, the likeliest first.
   * @param {string} name
   */
  guesses(name) {
    const [real, opposite] = [this.env[name], this.opposite(name)];
    if (opposite) return [opposite];
    const { value, other } = this.#declared[name] ?? {};
    const declared = other ? [value, other] : [];
    const words = /[/{[]|^\d+$/.test(real ?? "") ? [] : (this.#mentioned.get(name) ?? []);
    const all = new Set([...declared, ...words]);
    return [...all].filter((value) => value !== real).slice(0, MOST_GUESSES);
  }
}

/** @param {string} name */
const isVariable = (name) => /^\w+$/.test(name) && !isToolVariable(name);

module.exports = { ANY_NAME, Candidates };
