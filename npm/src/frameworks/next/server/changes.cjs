// Holds a start's variables against the build's: which routes the changed ones reach.
"use strict";

const { changed } = require("../../../server/replay/seen.cjs");
const { isPublic } = require("./names.cjs");

/** @import { Env, Prepared, Settings } from "./types.js" */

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
  for (const name of changed(settings.seen, env, [...names])) {
    for (const route of routeSets[reach[name] ?? reach["*"]]) {
      stale.set(route, [...(stale.get(route) ?? []), name]);
    }
  }
  return stale;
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

module.exports = { asBuilt, staleRoutes };
