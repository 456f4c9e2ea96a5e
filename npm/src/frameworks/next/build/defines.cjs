// Next.js pastes each public value into the code. In the browser's code we paste a look-up instead,
// and in the server's a read of `process.env`.
"use strict";

const { SENTINEL } = require("../server/base-path.cjs");
const { lookUpCode } = require("../server/browser.cjs");
const { serverRead } = require("../server/function-text.cjs");
const { isPublic } = require("../server/names.cjs");
const { readPlan, writeNote } = require("./plan.cjs");

/** @import { Hook, Plan } from "./plan.cjs" */

const ENV = "process.env.";

/**
 * @param {Record<string, string>} defines Code, by the expression that it replaces.
 * @param {Plan} plan
 * @param {boolean} isClient
 * @param {any} config
 */
function redefine(defines, plan, isClient, config) {
  // A key of the config's `env` that is not in the plan is a constant, and overrides the variable
  // of the same name.
  const isConstant = (/** @type {string} */ name) =>
    (config.env?.[name] != null || plan.baked.includes(name)) && !Object.hasOwn(plan.names, name);
  for (const key of Object.keys(defines).filter((it) => it.startsWith(ENV))) {
    const name = key.slice(ENV.length);
    if ((isPublic(name) || Object.hasOwn(plan.names, name)) && !isConstant(name)) {
      delete defines[key];
    } else if (/^".*"$/.test(defines[key]) && defines[key].includes(SENTINEL)) {
      // Hide the sentinel from the minifier, which would fold its length and its truthiness into
      // the code. The global is never set.
      defines[key] = `(globalThis.${plan.global}_base||${defines[key]})`;
    }
  }
  // Define an unset baked variable as `undefined`. Otherwise the bundler keeps both branches of a
  // test on it.
  for (const name of plan.baked.filter(isPublic)) defines[ENV + name] ??= "undefined";
  if (isClient) {
    for (const [name, { variable, fallback, or }] of Object.entries(plan.names)) {
      const read = lookUpCode(variable, plan.global, plan.envFile);
      const otherwise = fallback === undefined ? "" : (or ? "||" : "??") + JSON.stringify(fallback);
      defines[ENV + name] = `(${read}${otherwise})`;
    }
    if (plan.hasLiveRewrites) defines[`${ENV}__NEXT_HAS_REWRITES`] = "true";
  } else if (!plan.isExport) {
    for (const name of Object.keys(plan.names)) defines[ENV + name] = serverRead(name);
  }
  writeNote("defined", isClient ? "client" : "server");
  return defines;
}

/**
 * @param {Hook} hook
 * @param {any} options
 */
function getDefineEnv({ original }, options) {
  const plan = options.isTurbopack && readPlan();
  const defines = original(options);
  return plan ? redefine(defines, plan, options.isClient, options.config) : defines;
}

/**
 * This sees the config after the app's own `webpack` function has changed it.
 * @param {Hook} hook
 * @param {string} dir
 * @param {any} options
 */
async function webpackConfig({ original }, dir, options) {
  const plan = readPlan();
  const config = await original(dir, options);
  if (!plan) return config;
  for (const { definitions } of config.plugins.filter(Boolean)) {
    if (definitions?.__NEXT_DEFINE_ENV) {
      redefine(definitions, plan, options.compilerType === "client", options.config);
    }
  }
  if (config.cache?.cacheDirectory) config.cache.cacheDirectory += "-unbake";
  return config;
}

module.exports = { getDefineEnv, webpackConfig };
