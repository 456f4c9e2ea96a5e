// Holds a start's variables against the build's: which have changed, and which routes they reach.
"use strict";

const { digest, isPublic } = require("./internals.cjs");

/** @import { Env, Prepared, Settings } from "./types.js" */

/**
 * @param {Settings} settings
 * @param {Env} env
 * @param {string[]} names
 */
function changed({ seen }, env, names) {
  return names.filter((name) => {
    const built = Object.hasOwn(seen, name) ? seen[name] : { digest: null };
    const isWithheld = env[name] === undefined && built.instead !== undefined;
    return !isWithheld && digest(env[name]) !== built.digest;
  });
}

/**
 * @param {Settings} settings
 * @param {Env} env
 * @returns {Map<string, string[]>} The routes to render again, with the variables that reach them.
 */
function staleRoutes(settings, env) {
  const { reach, routeSets } = settings;
  const listed = "*" in reach ? Object.keys(env).filter(isPublic) : [];
  const names = new Set([...Object.keys(reach).filter((name) => name !== "*"), ...listed]);
  const stale = new Map();
  for (const name of changed(settings, env, [...names])) {
    for (const route of routeSets[reach[name] ?? reach["*"]]) {
      stale.set(route, [...(stale.get(route) ?? []), name]);
    }
  }
  return stale;
}

/**
 * Sets the variables that `values` has, and removes those that it has no value for.
 * @param {Record<string, string | null | undefined>} values
 */
function setVariables(values) {
  for (const [name, value] of Object.entries(values)) {
    if (value === null || value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}

/**
 * What a start has while no value changes anything.
 * @param {Settings} settings
 * @returns {Prepared}
 */
function asBuilt({ basePath, derived }) {
  const values = Object.entries(derived).map(([name, value]) => [name, value ?? undefined]);
  return {
    basePath,
    derived: Object.fromEntries(values),
    files: new Map(),
    rendered: 0,
    causes: [],
  };
}

module.exports = { asBuilt, changed, setVariables, staleRoutes };
