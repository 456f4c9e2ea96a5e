// Finds out what a config does with each variable, by running it with other values and comparing each
// result with the "control", which is the result for the build's own values.
//
// The first run changes all variables at once, each to a value with its own number in it. A difference
// that holds such a number shows which variable caused it. For any other difference, the variables are
// split in halves and tried again, until one is left.
"use strict";

const { ANY_NAME } = require("./candidates.cjs");
const { slotsOf } = require("./pages.cjs");

/** @import { Env } from "../defaults.cjs" */
/** @import { Read } from "../defines.cjs" */
/** @import { Candidates } from "./candidates.cjs" */
/** @import { Slot } from "./pages.cjs" */

/**
 * The result of one run of a config, as text that can be compared. Each key starts with its kind:
 *
 *     define:a.b    a leaf of a definition, as code
 *     base:         the base or public path
 *     page:a.html   a page, once the plugins have written into it
 *     loaded:a.html the hashes in the names of the scripts that plugins have added to it
 *     option:css    any other part that shapes the output
 *     dev:          the parts for the dev server
 *
 * @typedef {Record<string, string | undefined>} Snapshot
 */

/**
 * @typedef {object} Observed
 * @property {Snapshot} control The definitions with the build's own values.
 * @property {string[]} order The paths of the definitions, in their order when every variable is set.
 * @property {Record<string, Read>} passed The definitions that pass a variable on, by their path.
 * @property {Record<string, string[]>} open The objects, such as `process.env`, into which the config
 *   copies every variable that has one of these prefixes. An empty prefix stands for all variables.
 * @property {Record<string, string[]>} computed For any other key that changed, the variables that changed it.
 * @property {Record<string, Slot[]>} pages By page, the places where plugins print a variable.
 * @property {{ name: string, getsSlash: boolean, hasSlash: boolean }} [base] The variable that is the base
 *   path, whether the config adds a last slash to it, and whether the build's value has one.
 * @property {string[]} rejected The variables with which the config failed for every other value.
 * @property {string[]} dev The variables that reach the dev server.
 * @property {string[]} checked The variables without which the config fails, and that it does not seem to use.
 * @property {Env} values The build's values of the variables that were tried.
 * @property {number} [runs] How often the config ran with other values.
 */

/** After this many runs, the halving stops, and all the variables that are left count as the cause. */
const MOST_RUNS = 64;

class Analysis {
  /** @type {Observed} */
  found = {
    control: {},
    order: [],
    passed: {},
    open: {},
    computed: {},
    pages: {},
    rejected: [],
    dev: [],
    checked: [],
    values: {},
  };
  /** @type {Set<string>} */
  #everAccepted = new Set();
  /** @type {Set<string>} */
  #everRefused = new Set();
  /**
   * The keys that differ between two runs with the same values, such as a random build id.
   * @type {Set<string> | undefined}
   */
  #unstableKeys;
  #runs = 0;
  #hasSeenDevChange = false;

  /**
   * @param {Snapshot} control
   * @param {Candidates} candidates
   * @param {(changes: Env) => Promise<Snapshot>} resolve
   */
  constructor(control, candidates, resolve) {
    this.control = control;
    this.candidates = candidates;
    this.resolve = resolve;
  }

  /** @param {string[]} read The variables that the real run of the config has read. */
  async run(read) {
    const { candidates, control, found } = this;
    const defined = Object.entries(control).filter(([key]) => key.startsWith("define:"));
    const strings = defined.flatMap(([, code]) => (code?.[0] === '"' ? [code.slice(1, -1)] : []));
    const groups = candidates.namesToChange([...strings, control["base:"] ?? ""]);
    this.likely = new Set(groups[0]);
    // A flag such as "true" is only tried with its opposite. But if a definition has the same text, the
    // config may be passing the flag on, and only a distinct value can show that.
    const isFlag = (/** @type {string} */ name) =>
      candidates.opposite(name) && !strings.includes(candidates.env[name] ?? "");
    const distinct = groups.flat().filter((name) => !isFlag(name));
    await this.#explore(assign(distinct, (name) => candidates.distinctValue(name)));
    const guesses = groups.flat().map((name) => ({ name, values: candidates.guesses(name) }));
    for (let round = 0; guesses.some((it) => round < it.values.length); round++) {
      const known = [found.base?.name, ...Object.values(found.computed).flat()];
      const isUndecided = (/** @type {string} */ name) => !known.includes(name) || isFlag(name);
      const left = guesses.filter((it) => round < it.values.length && isUndecided(it.name));
      await this.#explore(Object.fromEntries(left.map((it) => [it.name, it.values[round]])), true);
    }
    await this.#findFallbacks();
    await this.#explainQuietReads(read);
    found.rejected = [...this.#everRefused].filter((name) => !this.#everAccepted.has(name));
    found.control = Object.fromEntries(defined.map(([key, code]) => [key.slice(7), code]));
    found.values = Object.fromEntries(groups.flat().map((name) => [name, candidates.env[name]]));
    return { ...found, runs: this.#runs };
  }

  /** @param {Env} changes */
  #try(changes) {
    this.#runs++;
    return this.resolve(changes).catch(() => undefined);
  }

  /** @param {Snapshot} snapshot */
  #differences(snapshot) {
    const keys = Object.keys({ ...this.control, ...snapshot });
    return keys.filter(
      (key) => snapshot[key] !== this.control[key] && !this.#unstableKeys?.has(key),
    );
  }

  /**
   * Runs the config with `changes`, and finds the variable behind each difference.
   * @param {Env} changes
   * @param {boolean} [areGuesses] Whether the values are words such as "true", which several variables
   *   may share, so that a value in the result does not show where it came from.
   */
  async #explore(changes, areGuesses = false) {
    const names = Object.keys(changes);
    if (names.length === 0) return;
    const snapshot = await this.#try(changes);
    const isLast = names.length === 1 || this.#runs >= MOST_RUNS;
    if (snapshot) {
      names.forEach((name) => this.#everAccepted.add(name));
      const paths = Object.keys(snapshot).flatMap((key) => /^define:(.*)/s.exec(key)?.[1] ?? []);
      if (paths.length > this.found.order.length) this.found.order = paths;
      const isExplained = (/** @type {string} */ key) =>
        this.#explain(key, snapshot[key], changes, areGuesses);
      let keys = this.#differences(snapshot).filter((key) => !isExplained(key));
      if (keys.length > 0 && !this.#unstableKeys) {
        this.#unstableKeys = new Set(this.#differences((await this.#try({})) ?? this.control));
        keys = keys.filter((key) => !this.#unstableKeys?.has(key));
      }
      if (isLast) keys.forEach((key) => this.#blame(key, names));
      if (keys.length === 0) return;
    } else if (isLast) names.forEach((name) => this.#everRefused.add(name));
    if (isLast) return;
    const likely = names.filter((name) => this.likely?.has(name)).length;
    const parts = halves(changes, likely % names.length || undefined);
    for (const part of parts) await this.#explore(part, areGuesses);
  }

  /**
   * Records that the config computes `key` from these variables.
   * @type {(key: string, names: string[]) => void}
   */
  #blame(key, names) {
    const { computed } = this.found;
    const real = names.filter((name) => !name.endsWith(ANY_NAME));
    if (real.length > 0) computed[key] = [...new Set([...(computed[key] ?? []), ...real])];
  }

  /**
   * Records why `key` became `text`, and returns true, if this one run shows the cause.
   * @param {string} key
   * @param {string | undefined} text
   * @param {Env} changes
   * @param {boolean} areGuesses
   */
  #explain(key, text, changes, areGuesses) {
    const { candidates, found } = this;
    const [, kind, path] = /** @type {string[]} */ (/^(\w+):(.*)/s.exec(key));
    const names = Object.keys(changes);
    const shown = areGuesses ? [] : names.filter((it) => text?.includes(candidates.numberOf(it)));
    if (kind === "dev") {
      found.dev.push(...shown);
      this.#hasSeenDevChange = true;
      return true;
    }
    // Libraries have switches of their own, such as CI or DEBUG, which no start is meant to change.
    if (kind === "option" && !names.some((name) => this.likely?.has(name))) return true;
    if (kind === "define" && this.#isPassedOn(path, text, changes, areGuesses)) return true;
    if (kind === "base" && this.#isBase(text, changes, shown)) return true;
    if (kind === "page" && this.#isPrinted(path, text ?? "", changes, areGuesses)) return true;
    if (kind === "page" || shown.length === 0) return false;
    this.#blame(key, shown);
    return true;
  }

  /** @type {(path: string, code: string | undefined, changes: Env, areGuesses: boolean) => boolean} */
  #isPassedOn(path, code, changes, areGuesses) {
    const { candidates, found } = this;
    const known = found.passed[path]?.name;
    // With `A=$B/api` in a .env file, changing B also changes a definition that passes A on.
    if (known)
      return known in changes || Boolean(candidates.envFileEntries.get(known)?.includes("$"));
    const names = Object.keys(changes).filter((name) => code === JSON.stringify(changes[name]));
    const name = names.find((it) => path.endsWith(`.${it}`)) ?? (names.length === 1 && names[0]);
    // A guessed word may match by chance. Trust it only if the definition has the variable's name, or if
    // the config has refused a distinct value, as one that checks against a list of choices does.
    if (!name || (areGuesses && !path.endsWith(`.${name}`) && !this.#everRefused.has(name)))
      return false;
    if (name.endsWith(ANY_NAME)) {
      (found.open[path.slice(0, -name.length - 1)] ??= []).push(name.slice(0, -ANY_NAME.length));
      return true;
    }
    const [real, built] = [candidates.env[name], this.control[`define:${path}`]];
    if (real?.includes("$") && built?.[0] === '"') candidates.env[name] = JSON.parse(built);
    else if (real && built !== JSON.stringify(real)) return false;
    found.passed[path] = { name };
    return true;
  }

  /** @type {(base: string | undefined, changes: Env, shown: string[]) => boolean} */
  #isBase(base, changes, shown) {
    const { candidates, found } = this;
    if (found.base) return found.base.name in changes;
    const name = shown.find((it) => base === changes[it] || base === `${changes[it]}/`);
    if (!name) return false;
    const hasSlash = candidates.env[name]?.endsWith("/") ?? true;
    const getsSlash = base !== changes[name];
    found.base = { name, getsSlash, hasSlash };
    return true;
  }

  /** @type {(page: string, html: string, changes: Env, areGuesses: boolean) => boolean} */
  #isPrinted(page, html, changes, areGuesses) {
    const known = (this.found.pages[page] ??= []);
    const isPrinted = (/** @type {string} */ name) => known.some((slot) => slot.name === name);
    // A guessed word such as "on" is all over a page, so its places cannot be found. If the variable is
    // already known to be printed, that explains the difference.
    if (areGuesses && Object.keys(changes).length === 1 && Object.keys(changes).every(isPrinted)) {
      return true;
    }
    const control = this.control[`page:${page}`] ?? "";
    const slots = areGuesses ? undefined : slotsOf(control, html, changes, this.candidates.env);
    const isBase = (/** @type {Slot} */ slot) => slot.name === this.found.base?.name;
    known.push(...(slots ?? []).filter((slot) => !isBase(slot) && !isPrinted(slot.name)));
    return Boolean(slots);
  }

  /** Finds the fallback of each definition that passes a variable on, and checks that it only does. */
  async #findFallbacks() {
    const { candidates, found } = this;
    for (const [path, { name }] of Object.entries(found.passed)) {
      const prefixes = path.endsWith(`.${name}`) ? found.open[path.slice(0, -name.length - 1)] : [];
      const hasFallback = candidates.env[name] === undefined && this.control[`define:${path}`];
      if (!hasFallback && prefixes?.some((it) => name.startsWith(it))) delete found.passed[path];
    }
    const names = Object.values(found.passed).map((read) => read.name);
    /** @type {(path: string, ...others: string[]) => void} */
    const markComputed = (path, ...others) => {
      this.#blame(`define:${path}`, [found.passed[path].name, ...others]);
      delete found.passed[path];
    };
    await this.#visitPassed(
      assign(names, () => undefined),
      (read, code, path) => {
        read.fallback = code;
        // In `A || B` with A unset, the fallback is the build's value of B, so B cannot change at start.
        const isOther = (/** @type {string} */ other) =>
          other !== read.name && code === JSON.stringify(candidates.env[other]);
        const others = code && code.length > 8 ? [...candidates.appVariables].filter(isOther) : [];
        if (others.length > 0 && !candidates.env[read.name]) this.#blame(`define:${path}`, others);
      },
    );
    await this.#visitPassed(
      assign(names, () => ""),
      (read, code, path) => {
        if (code === '""') return;
        if (read.fallback !== undefined && code !== read.fallback) return markComputed(path);
        Object.assign(read, { fallback: code ?? "void 0", or: true });
      },
    );
    // A config that trims a value, or changes its case or its slashes, looks as if it passed an ordinary
    // value on. This value shows the difference.
    const awkward = assign(names, (name) => ` ${candidates.distinctValue(name)}/a,B/`);
    await this.#visitPassed(awkward, (read, code, path) => {
      if (code !== JSON.stringify(awkward[read.name])) markComputed(path);
    });
  }

  /**
   * A read that seems to change nothing is unexplained, and a start would warn of it. Two harmless
   * kinds are common: a flag for the dev server, and a check that the variable is set.
   * @param {string[]} read
   */
  async #explainQuietReads(read) {
    const { candidates, found, control } = this;
    const passed = Object.values(found.passed).map((it) => it.name);
    const known = [found.base?.name, ...passed, ...Object.values(found.computed).flat()];
    const quiet = () =>
      [...candidates.appVariables].filter(
        (it) => read.includes(it) && !known.includes(it) && !found.dev.includes(it),
      );
    /** @type {(changes: Env, shows: (snapshot: Snapshot | undefined) => boolean) => Promise<string[]>} */
    const causes = async (changes, shows) => {
      const names = Object.keys(changes);
      if (names.length === 0 || this.#runs >= MOST_RUNS || !shows(await this.#try(changes)))
        return [];
      if (names.length === 1) return names;
      const [first, second] = halves(changes);
      return [...(await causes(first, shows)), ...(await causes(second, shows))];
    };
    const other = (/** @type {string} */ name) =>
      candidates.guesses(name)[0] ?? candidates.distinctValue(name);
    const movesDev = (/** @type {Snapshot | undefined} */ it) =>
      it !== undefined && it["dev:"] !== control["dev:"];
    if (this.#hasSeenDevChange) found.dev.push(...(await causes(assign(quiet(), other), movesDev)));
    const set = quiet().filter((name) => candidates.env[name]);
    found.checked = await causes(
      assign(set, () => undefined),
      (it) => !it,
    );
  }

  /**
   * Runs the config with `changes`, and calls `visit` with the new code of each definition that passes
   * one of those variables on. A variable whose value makes the config fail is left out.
   * @param {Env} changes
   * @param {(read: Read, code: string | undefined, path: string) => void} visit
   */
  async #visitPassed(changes, visit) {
    const count = Object.keys(changes).length;
    const snapshot = count > 0 ? await this.#try(changes) : {};
    if (!snapshot) {
      const canSplit = count > 1 && this.#runs < MOST_RUNS;
      for (const half of canSplit ? halves(changes) : []) await this.#visitPassed(half, visit);
      return;
    }
    for (const [path, read] of Object.entries(this.found.passed)) {
      if (read.name in changes) visit(read, snapshot[`define:${path}`], path);
    }
  }
}

/** @type {(names: string[], value: (name: string) => string | undefined) => Env} */
const assign = (names, value) => Object.fromEntries(names.map((name) => [name, value(name)]));

/** @type {(changes: Env, middle?: number) => Env[]} */
function halves(changes, middle = Object.keys(changes).length >> 1) {
  const entries = Object.entries(changes);
  return [entries.slice(0, middle), entries.slice(middle)].map((it) => Object.fromEntries(it));
}

/** @type {(...parameters: [...ConstructorParameters<typeof Analysis>, read: string[]]) => Promise<Observed>} */
const analyse = (control, candidates, resolve, read) =>
  new Analysis(control, candidates, resolve).run(read);

module.exports = { analyse };
