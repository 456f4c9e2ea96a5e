// Runs a config with other values, and compares what comes out. All variables change at once, and
// only a difference that does not name its cause is traced, by halving them.
"use strict";

const { ANY_NAME } = require("./candidates.cjs");
const { slotsOf } = require("./pages.cjs");

/** @import { Env } from "../defaults.cjs" */
/** @import { Read } from "../defines.cjs" */
/** @import { Candidates } from "./candidates.cjs" */
/** @import { Slot } from "./pages.cjs" */

/**
 * What a config came to. Each key starts with its kind:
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
 * @property {string[]} order Their paths, in the order that they have with every variable set.
 * @property {Record<string, Read>} passed The definitions that pass a variable on, by their path.
 * @property {Record<string, string[]>} open For an object such as `process.env`, the prefixes with
 *   which any variable gets into it. The empty one admits all.
 * @property {Record<string, string[]>} computed The variables behind each other key that changed.
 * @property {Record<string, Slot[]>} pages Where plugins print variables.
 * @property {{ name: string, getsSlash: boolean, hasSlash: boolean }} [base]
 * @property {string[]} rejected The variables for which the config took no other value.
 * @property {string[]} dev The variables that reach the dev server.
 * @property {string[]} checked The variables without which the config fails, and that it does not seem to use.
 * @property {Env} values What the variables held.
 * @property {number} [runs] How often the config ran with other values.
 */

/** After this many runs, a difference is put down to all the variables that are still suspect. */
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
  #accepted = new Set();
  /** @type {Set<string>} */
  #refused = new Set();
  /**
   * The keys that differ between any two runs.
   * @type {Set<string> | undefined}
   */
  #noise;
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
    const groups = candidates.groups([...strings, control["base:"] ?? ""]);
    this.likely = new Set(groups[0]);
    // A flag has only one other value, unless a definition may be passing it on.
    const isFlag = (/** @type {string} */ name) =>
      candidates.opposite(name) && !strings.includes(candidates.env[name] ?? "");
    const distinct = groups.flat().filter((name) => !isFlag(name));
    await this.#explore(assign(distinct, (name) => candidates.distinct(name)));
    const guesses = groups.flat().map((name) => ({ name, values: candidates.guesses(name) }));
    for (let round = 0; guesses.some((it) => round < it.values.length); round++) {
      const known = [found.base?.name, ...Object.values(found.computed).flat()];
      const isOpen = (/** @type {string} */ name) => !known.includes(name) || isFlag(name);
      const left = guesses.filter((it) => round < it.values.length && isOpen(it.name));
      await this.#explore(Object.fromEntries(left.map((it) => [it.name, it.values[round]])), true);
    }
    await this.#completeReads();
    await this.#explainQuietReads(read);
    found.rejected = [...this.#refused].filter((name) => !this.#accepted.has(name));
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
    return keys.filter((key) => snapshot[key] !== this.control[key] && !this.#noise?.has(key));
  }

  /**
   * @param {Env} changes
   * @param {boolean} [areGuesses] Then other variables may have the same value.
   */
  async #explore(changes, areGuesses = false) {
    const names = Object.keys(changes);
    if (names.length === 0) return;
    const snapshot = await this.#try(changes);
    const isLast = names.length === 1 || this.#runs >= MOST_RUNS;
    if (snapshot) {
      names.forEach((name) => this.#accepted.add(name));
      const paths = Object.keys(snapshot).flatMap((key) => /^define:(.*)/s.exec(key)?.[1] ?? []);
      if (paths.length > this.found.order.length) this.found.order = paths;
      const isExplained = (/** @type {string} */ key) =>
        this.#explain(key, snapshot[key], changes, areGuesses);
      let keys = this.#differences(snapshot).filter((key) => !isExplained(key));
      if (keys.length > 0 && !this.#noise) {
        this.#noise = new Set(this.#differences((await this.#try({})) ?? this.control));
        keys = keys.filter((key) => !this.#noise?.has(key));
      }
      if (isLast) keys.forEach((key) => this.#blame(key, names));
      if (keys.length === 0) return;
    } else if (isLast) names.forEach((name) => this.#refused.add(name));
    if (isLast) return;
    const likely = names.filter((name) => this.likely?.has(name)).length;
    const parts = halves(changes, likely % names.length || undefined);
    for (const part of parts) await this.#explore(part, areGuesses);
  }

  /** @type {(key: string, names: string[]) => void} */
  #blame(key, names) {
    const { computed } = this.found;
    const real = names.filter((name) => !name.endsWith(ANY_NAME));
    if (real.length > 0) computed[key] = [...new Set([...(computed[key] ?? []), ...real])];
  }

  /**
   * Records why `key` became `text`, if that can be told from this one run.
   * @param {string} key
   * @param {string | undefined} text
   * @param {Env} changes
   * @param {boolean} areGuesses
   */
  #explain(key, text, changes, areGuesses) {
    const { candidates, found } = this;
    const [, kind, path] = /** @type {string[]} */ (/^(\w+):(.*)/s.exec(key));
    const names = Object.keys(changes);
    const shown = areGuesses ? [] : names.filter((it) => text?.includes(candidates.trace(it)));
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
    // A variable also changes with those that its line in a .env file refers to.
    if (known) return known in changes || Boolean(candidates.filed.get(known)?.includes("$"));
    const names = Object.keys(changes).filter((name) => code === JSON.stringify(changes[name]));
    const name = names.find((it) => path.endsWith(`.${it}`)) ?? (names.length === 1 && names[0]);
    // A guess is all that a config with a list of choices accepts.
    if (!name || (areGuesses && !path.endsWith(`.${name}`) && !this.#refused.has(name)))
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
    // A word that a page holds anyway cannot be told from its places.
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
  async #completeReads() {
    const { candidates, found } = this;
    for (const [path, { name }] of Object.entries(found.passed)) {
      const prefixes = path.endsWith(`.${name}`) ? found.open[path.slice(0, -name.length - 1)] : [];
      const hasFallback = candidates.env[name] === undefined && this.control[`define:${path}`];
      if (!hasFallback && prefixes?.some((it) => name.startsWith(it))) delete found.passed[path];
    }
    const names = Object.values(found.passed).map((read) => read.name);
    /** @type {(path: string, ...others: string[]) => void} */
    const demote = (path, ...others) => {
      this.#blame(`define:${path}`, [found.passed[path].name, ...others]);
      delete found.passed[path];
    };
    await this.#each(
      assign(names, () => undefined),
      (read, code, path) => {
        read.fallback = code;
        // `A || B`, with A unset, follows neither.
        const isOther = (/** @type {string} */ other) =>
          other !== read.name && code === JSON.stringify(candidates.env[other]);
        const others = code && code.length > 8 ? [...candidates.settings].filter(isOther) : [];
        if (others.length > 0 && !candidates.env[read.name]) this.#blame(`define:${path}`, others);
      },
    );
    await this.#each(
      assign(names, () => ""),
      (read, code, path) => {
        if (code === '""') return;
        if (read.fallback !== undefined && code !== read.fallback) return demote(path);
        Object.assign(read, { fallback: code ?? "void 0", or: true });
      },
    );
    // Trimming, or a change of case or of slashes, leaves an ordinary value as it is.
    const awkward = assign(names, (name) => ` ${candidates.distinct(name)}/a,B/`);
    await this.#each(awkward, (read, code, path) => {
      if (code !== JSON.stringify(awkward[read.name])) demote(path);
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
      [...candidates.settings].filter(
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
      candidates.guesses(name)[0] ?? candidates.distinct(name);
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
   * Shows `visit` what each definition that passes on one of `changes` becomes, if the config
   * accepts that value.
   * @param {Env} changes
   * @param {(read: Read, code: string | undefined, path: string) => void} visit
   */
  async #each(changes, visit) {
    const count = Object.keys(changes).length;
    const snapshot = count > 0 ? await this.#try(changes) : {};
    if (!snapshot) {
      const canSplit = count > 1 && this.#runs < MOST_RUNS;
      for (const half of canSplit ? halves(changes) : []) await this.#each(half, visit);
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
