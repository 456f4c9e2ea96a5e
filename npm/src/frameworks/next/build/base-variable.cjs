// Decides whether the base path can be chosen at start, and through which variable.
"use strict";

const { SENTINEL, isBasePath, textAt } = require("../server/base-path.cjs");
const { differing } = require("./effects.cjs");

/** @import { Outcome } from "../replay/program.cjs" */
/** @import { Config } from "./config.cjs" */
/** @import { Effect } from "./effects.cjs" */

/**
 * @typedef {object} BaseVariable
 * @property {string} name
 * @property {"path" | "name" | "url"} spelling Whether it holds `/shop`, `shop` or a whole URL.
 * @property {string} sentinel Its value while the app is compiled.
 * @property {Outcome} compiled What the config gives then.
 */

/**
 * Why a build with these options cannot get another base path at start, if it cannot.
 * @param {Record<string, any>} options
 */
function obstacleIn({ output, experimental, assetPrefix = "" }) {
  if (output === "export") return "an export has no server to render its pages for another path";
  if (experimental?.sri)
    return "subresource integrity would refuse chunks with another path in them";
  if (/^(\w+:)?\/\//.test(assetPrefix))
    return "the chunks are served from `assetPrefix`, where we cannot change them";
  return undefined;
}

/**
 * @param {Config} config
 * @param {string} name
 * @param {Effect} effect
 * @returns {Promise<BaseVariable | string>} Or the reason why `name` cannot choose the base path at
 *   start.
 */
async function baseVariable(config, name, effect) {
  const { built } = /** @type {NonNullable<Config["copy"]>} */ (config.copy);
  const env = { ...config.env, ...config.usedSamples };
  const basePath = built.options.basePath ?? "";
  if (!isBasePath(basePath))
    return "this build's path has characters other than letters, digits and `-_.~`";
  const origin = URL.canParse(env[name] ?? "")
    ? new URL(String(env[name])).origin
    : "http://localhost";
  const spellings = { path: SENTINEL, name: SENTINEL.slice(1), url: origin + SENTINEL };
  for (const [spelling, sentinel] of Object.entries(spellings)) {
    const { built: compiled, isRefused } = await config.attempt({ ...env, [name]: sentinel });
    if (isRefused) return "the config sends a request with it";
    if (compiled?.options.basePath !== SENTINEL) continue;
    /** The options that the variable changes, as they come out for the build's own path. */
    const optionsAtBase = (/** @type {Outcome} */ { options }) => {
      // `assetPrefix` defaults to the base path.
      const assetPrefix = (options.assetPrefix || options.basePath || "").replace(/\/$/, "");
      const all = { ...options, basePath: options.basePath ?? "", assetPrefix };
      const own = Object.entries(all).filter(([key]) => effect.options.includes(key));
      return JSON.parse(textAt(JSON.stringify(Object.fromEntries(own)), basePath));
    };
    const [other] = differing(optionsAtBase(built), optionsAtBase(compiled));
    const obstacle = other ? `it also decides \`${other}\`` : obstacleIn(compiled.options);
    const kind = /** @type {BaseVariable["spelling"]} */ (spelling);
    return obstacle ?? { name, spelling: kind, sentinel, compiled };
  }
  return "the config does not pass it on as the path";
}

module.exports = { baseVariable, obstacleIn };
