// Stores in a build what a start needs to render its pages again, if any of them reads a variable.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { isInside, readText, slashed, write } = require("../../core/files.cjs");
const { isAmbient, isToolVariable } = require("../../core/names.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const session = require("../../core/session.cjs");
const { isDistinctive } = require("../../core/values.cjs");
const { LIST, RENDERER, STORE } = require("../pages/renderer.cjs");
const { recordAnswers } = require("../replay/answers.cjs");
const { recordFiles } = require("../replay/record-files.cjs");
const { Secrets } = require("../replay/secrets.cjs");
const { NAMED_SECRET, seenOf } = require("../replay/seen.cjs");
const { Rehearsal } = require("./rehearse.cjs");

/** @import { Prerendered } from "../pages/stale.cjs" */
/** @import { Output, PagesRecord } from "../types.js" */
/** @import { App } from "./finish.cjs" */

/**
 * The secrets whose values a config or a plugin has put into `code`, and no page shows.
 * @param {string[]} code
 * @param {App} app
 * @param {Output} output
 */
function secretsIn(code, { findings, defines, prefixes }, { dir, pages = [] }) {
  const open = [...pages.flatMap((it) => it.files), ...findings.sources];
  return Object.entries(defines.env).flatMap(([name, value = ""]) => {
    const isSecret = NAMED_SECRET.test(name) && !hasPrefix(name, prefixes) && isDistinctive(value);
    const isHeld = isSecret && code.some((text) => text.includes(value));
    return isHeld && !open.some((it) => readText(path.resolve(dir, it)).includes(value))
      ? name
      : [];
  });
}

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
  const declared = session.standIns();
  /** @param {string} name */
  const counts = (name) =>
    named.has(name) ||
    hasPrefix(name, prefixes) ||
    name in declared ||
    app.isFromFile(name) ||
    Boolean(renderer.counts?.(name));
  const build = { root: findings.root, global: findings.code.global, scratch, env: defines.env };
  try {
    const rehearsal = new Rehearsal({ ...output, renderer, pages }, build, counts);
    const isKept = rehearsal.reach.size > 0 || Object.keys(rehearsal.first.failures).length > 0;
    // A server's build holds such a value anyway. A plain site holds no server code at all.
    const [secret] = isKept && !output.server ? secretsIn(rehearsal.code(), app, output) : [];
    if (secret) throw new Error(`their code holds the value of ${secret}`);
    return { rehearsal };
  } catch (error) {
    fs.rmSync(path.join(output.dir, RENDERER), { recursive: true, force: true });
    const { message } = /** @type {Error} */ (error);
    return { failure: `the pages cannot be rendered outside the build: ${message}` };
  }
}

/**
 * What was seen to be read, with all that a page may read if it failed, or listed the variables.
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
  add([...named, ...Object.keys(session.standIns()), ...set], anyPublic);
  return { reach, anyPublic };
}

/**
 * @param {App} app
 * @param {Output} output
 * @returns {{ prerendered?: Prerendered, warnings: string[] }}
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
  const { rehearsal, failure } = rehearse(app, output, named);
  const warnings = rehearsal?.warnings() ?? [`a start with other values will stop, as ${failure}`];
  const failed = rehearsal ? Object.keys(rehearsal.first.failures) : pages.map((it) => it.path);
  const { reach, anyPublic } = wholeReach(app, named, rehearsal?.reach ?? new Map(), failed);
  if (reach.size === 0 && anyPublic.length === 0) {
    fs.rmSync(path.join(dir, STORE), { recursive: true, force: true });
    return { prerendered: unchanging(), warnings };
  }

  const { root } = findings;
  const { env } = app.defines;
  for (const name of reach.keys())
    if (hasPrefix(name, prefixes)) findings.describe(name, { isStored: true });
  const { vars } = findings.summary({ ...app, dir }).manifest;
  const { injected } = session.settings();
  const seen = seenOf(
    {
      env,
      isWithheld: (name) => !vars[name]?.default && !injected.includes(name),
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

  const store = path.join(dir, STORE);
  const secrets = Object.keys(seen).flatMap((it) => (seen[it].isStandIn && env[it]) || []);
  const isOutput = (/** @type {string} */ file) => isInside(file, dir);
  /** @type {PagesRecord} */
  const record = {
    global: findings.code.global,
    root: slashed(path.relative(dir, root)),
    isSite: !output.server,
    pages: rehearsal?.list ? [...pages, { path: LIST, files: [] }] : pages,
    seen,
    files: recordFiles({ store, root, isOutput }, rehearsal?.passes.uses ?? [], secrets),
    list: rehearsal?.list,
    failure,
  };
  recordAnswers(store, () => rehearsal?.passes.exchanges() ?? [], new Secrets(seen, env));
  rehearsal?.trySecrets(record, reach);
  write(path.join(store, "record.json"), JSON.stringify(record));

  const entries = [...reach.keys()].sort().map((name) => {
    const { digest = null, instead } = seen[name] ?? {};
    return [
      name,
      { pages: [...(reach.get(name) ?? [])].sort(), digest, withheld: instead !== undefined },
    ];
  });
  return {
    prerendered: { files: files(), vars: Object.fromEntries(entries), anyPublic },
    warnings,
  };
}

module.exports = { keepPages };
