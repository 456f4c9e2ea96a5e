// Stores in a build what a start needs to render its pages again, if any of them reads a variable.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readText } = require("../../core/files.cjs");
const { isAmbient, isToolVariable } = require("../../core/names.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const session = require("../../core/session.cjs");
const { RENDERER, STORE } = require("../pages/renderer.cjs");
const { reachTable } = require("../pages/stale.cjs");
const { masked } = require("../replay/mask.cjs");
const { seenOf } = require("../replay/seen.cjs");
const { Rehearsal } = require("./rehearse.cjs");
const { storePages } = require("./store-pages.cjs");

/** @import { Prerendered } from "../pages/stale.cjs" */
/** @import { Kept, Output } from "../types.js" */
/** @import { App } from "./finish.cjs" */

/**
 * @param {App} app
 * @param {Output} output
 * @param {Set<string>} named The variables that the server's code may read.
 * @returns {{ rehearsal?: Rehearsal, failure?: string }} One of the two.
 */
function rehearse(app, output, named) {
  const { findings, defines, prefixes, scratch } = app;
  const { renderer, pages = [] } = output;
  if (!renderer) return { failure: "unbake cannot render the pages of such a build" };
  const declared = session.samples();
  /** @param {string} name */
  const counts = (name) =>
    named.has(name) ||
    hasPrefix(name, prefixes) ||
    name in declared ||
    app.isFromFile(name) ||
    Boolean(renderer.counts?.(name));
  const build = { root: findings.root, global: findings.code.global, scratch, env: defines.env };
  try {
    return { rehearsal: new Rehearsal({ ...output, renderer, pages }, build, counts) };
  } catch (error) {
    fs.rmSync(path.join(output.dir, RENDERER), { recursive: true, force: true });
    const { message } = /** @type {Error} */ (error);
    return { failure: `the pages cannot be rendered outside the build: ${message}` };
  }
}

/**
 * Widens the reach that the rehearsal saw. A page that failed, or that listed the variables, counts
 * as reading every variable that it might read.
 * @param {App} app
 * @param {Set<string>} named
 * @param {Map<string, Set<string>>} seen
 * @param {string[]} failed
 */
function wholeReach({ defines, prefixes, lookedUp }, named, seen, failed) {
  const reach = new Map(seen);
  /** @type {(names: string[], paths: string[]) => void} */
  const add = (names, paths) => {
    for (const name of paths.length > 0 ? names : []) {
      reach.set(name, new Set([...(reach.get(name) ?? []), ...paths]));
    }
  };
  add([...named, ...(lookedUp.has("*") ? ["*"] : [])], failed);
  const anyPublic = [...(reach.get("*") ?? [])];
  reach.delete("*");
  const set = Object.keys(defines.env).filter((name) => hasPrefix(name, prefixes));
  add([...named, ...Object.keys(session.samples()), ...set], anyPublic);
  return { reach, anyPublic };
}

/**
 * @param {App} app
 * @param {Output} output
 * @returns {{ prerendered?: Prerendered & { kept?: Kept }, warnings: string[] }}
 */
function keepPages(app, output) {
  const { findings, prefixes } = app;
  const { dir, renderer, pages = [] } = output;
  const files = () =>
    [...new Set([...pages.flatMap((page) => page.files), ...(output.unserved ?? [])])].sort();
  const unchanging = () => ({ files: files(), vars: {}, anyPublic: [] });
  if (pages.length === 0 && !renderer?.hasList) {
    return { prerendered: output.unserved && unchanging(), warnings: [] };
  }
  const own = [...app.lookedUp, ...app.named, ...(renderer?.names ?? [])];
  if (own.length === 0 && !renderer?.counts) return { prerendered: unchanging(), warnings: [] };

  const named = new Set(own.filter((it) => it !== "*" && !isAmbient(it) && !isToolVariable(it)));
  const { env } = app.defines;
  /**
   * An app's error may quote a private value.
   * @param {string} text
   */
  const mask = (text) =>
    masked(text, env, {
      names: [...named, ...Object.keys(env).filter(app.isFromFile)],
      isPublic: (name) => hasPrefix(name, prefixes),
    });
  const { rehearsal, failure: cause } = rehearse(app, output, named);
  const failure = cause && mask(cause);
  const found = rehearsal?.warnings() ?? [`a start with other values will stop, as ${failure}`];
  const warnings = session.settings().renderer === "off" ? [] : found.map(mask);
  const failed = rehearsal ? Object.keys(rehearsal.first.failures) : pages.map((it) => it.path);
  const { reach, anyPublic } = wholeReach(app, named, rehearsal?.reach ?? new Map(), failed);
  if (reach.size === 0 && anyPublic.length === 0) {
    fs.rmSync(path.join(dir, STORE), { recursive: true, force: true });
    return { prerendered: unchanging(), warnings };
  }

  for (const name of reach.keys())
    if (hasPrefix(name, prefixes)) findings.describe(name, { isStored: true });
  const { vars } = findings.summary({ ...app, dir }).manifest;
  const { injected } = session.settings();
  /** @param {string} name */
  const isWithheld = (name) => !vars[name]?.default && !injected.includes(name);
  const seen = seenOf(
    {
      env,
      isWithheld,
      areInCode(patterns) {
        const code = patterns.length > 0 ? (rehearsal?.code() ?? []) : [];
        return patterns.map((pattern) => code.some((text) => pattern.test(text)));
      },
      *pages() {
        for (const name of files()) yield readText(path.join(dir, name));
      },
    },
    new Set([...reach.keys(), ...named]),
  );

  const paths = new Set([...anyPublic, ...[...reach.values()].flatMap((it) => [...it])]);
  const stored = storePages(app, output, { rehearsal, failure, reach, paths, seen, isWithheld });

  return {
    prerendered: {
      files: files(),
      vars: reachTable(reach, seen),
      anyPublic,
      kept: stored.kept,
    },
    warnings: [...warnings, ...stored.warnings.map(mask)],
  };
}

module.exports = { keepPages };
