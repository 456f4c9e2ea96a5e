// Learns what each variable changes in next.config, by running the config's copy with other values.
// Routes, `env` and image hosts can change at start. Most other options are compiled in.
"use strict";

/** @import { Outcome } from "../replay/program.cjs" */
/** @import { Env } from "../server/types.js" */
/** @import { Config } from "./config.cjs" */
/** @import { Alias } from "./plan.cjs" */

/**
 * @typedef {object} Effect
 * @property {string[]} options The compiled-in options that it changes.
 * @property {string[]} plugins The packages whose options it changes.
 * @property {boolean} hasRoutes Whether it changes routes, or a request that they may come from.
 * @property {boolean} hasImages
 * @property {string[]} keys The keys of `env` that it changes.
 * @property {Record<string, Alias>} aliases The keys whose value is simply the variable's.
 * @property {boolean} isChecked Whether the config refuses some value of it.
 * @property {boolean} isShown Whether a plain build would reveal its value, so that we may keep it.
 */

const PROBE = "https://probe.unbake.invalid";
const COMPARED = /(?:[=!]==?|\bcase|\.(?:includes|startsWith|endsWith)\()\s*(["'])(.*?)\1/g;

/** @param {unknown} value */
function json(value) {
  try {
    return JSON.stringify(value);
  } catch {
    // A plugin's object may be circular, or one of our stubs. Treat it as unchanged.
    return undefined;
  }
}

/** @type {(a: Record<string, unknown>, b: Record<string, unknown>) => string[]} */
const differing = (a, b) => Object.keys({ ...a, ...b }).filter((it) => json(a[it]) !== json(b[it]));

/**
 * Whether a variable changes a part of the config that can change at start.
 * @param {Effect} effect
 */
const isFollowed = ({ hasRoutes, hasImages, keys }) => hasRoutes || hasImages || keys.length > 0;

/**
 * @param {Config} config
 * @returns {Promise<Map<string, Effect>>}
 */
async function effectsOf(config) {
  /** @type {Map<string, Effect>} */
  const effects = new Map();
  if (!config.copy) return effects;
  const first = { env: { ...config.env, ...config.usedSamples }, built: config.copy.built };
  /** For a variable that is read only in a branch, the run that first took that branch. */
  const branches = new Map([...config.reads].map((name) => [name, first]));
  /** @param {Env} env */
  const attempt = async (env) => {
    const tried = await config.attempt(env);
    for (const name of tried.reads) {
      config.reads.add(name);
      if (tried.built && !branches.has(name)) branches.set(name, { env, built: tried.built });
    }
    return tried;
  };
  const again = (await attempt(first.env)).built ?? first.built;
  const random = /** @type {const} */ (["options", "env", "plugins"]).flatMap((part) =>
    differing(first.built[part], again[part]),
  );
  const compared = [...config.text.matchAll(COMPARED)].map((it) => it[2]);

  // The loop also reaches what a probe adds to `branches`.
  for (const [name, { env, built }] of branches) {
    // The last value is close to the build's, so it passes most of the config's own validation.
    const values = [
      undefined,
      "",
      PROBE,
      "/probe",
      "true",
      "1",
      ...compared,
      `${env[name] ?? "a"}1`,
    ];
    /** @type {Map<string | undefined, Outcome | undefined>} */
    const outcomes = new Map();
    let asksAnother = false;
    for (const value of new Set(values)) {
      const tried = await attempt({ ...env, [name]: value });
      asksAnother ||= tried.isRefused;
      outcomes.set(value, tried.isRefused ? undefined : tried.built);
    }
    const ran = [...outcomes.values()].filter((it) => it !== undefined);
    /** @param {keyof Outcome} part */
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
      plugins: changes("plugins"),
      hasRoutes: asksAnother || changes("routes").length > 0,
      hasImages: changes("images").length > 0,
      keys,
      aliases: Object.fromEntries(aliases),
      isChecked: ran.length < outcomes.size,
      isShown: isShown(env[name], built, outcomes.get(undefined), random),
    });
  }
  return effects;
}

/**
 * @param {string | undefined} value
 * @param {Outcome} built
 * @param {Outcome | undefined} without What the config gives when the variable is unset.
 * @param {string[]} random
 */
function isShown(value, built, without, random) {
  if (value === undefined) return false;
  /** @param {Outcome} outcome */
  const visible = ({ routes, env, images }) =>
    JSON.stringify([routes, images, Object.entries(env).filter(([key]) => !random.includes(key))]);
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (url?.password) return visible(built).includes(url.password);
  const isQuoted = visible(built).includes(url?.host || JSON.stringify(value).slice(1, -1));
  if (without && visible(without) === visible(built)) return false;
  // A short word that only chooses a branch is a switch, and may be stored. A longer value that
  // does so may be a secret.
  return isQuoted || (without !== undefined && /^[a-z\d-]{0,12}$/i.test(value));
}

module.exports = { differing, effectsOf, isFollowed };
