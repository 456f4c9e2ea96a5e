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
 * @param {string[]} pages Their files.
 */
function privateValuesIn(code, { findings, defines, prefixes }, pages) {
  const open = [...pages, ...[...findings.sources].filter((it) => path.isAbsolute(it))];
  return Object.entries(defines.env).flatMap(([name, value = ""]) => {
    const isSecret = NAMED_SECRET.test(name) && !hasPrefix(name, prefixes) && isDistinctive(value);
    const isHeld = isSecret && code.some((text) => text.includes(value));
    return isHeld && !open.some((file) => readText(file).includes(value)) ? name : [];
  });
}

/**
 * @param {App} app
 * @param {Output} output
 * @returns {{ prerendered?: Prerendered, warnings: string[] }}
 */
function keepPages(app, output) {
  const { findings, prefixes, scratch } = app;
  const { dir, renderer, pages = [] } = output;
  const files = () =>
    [...new Set([...pages.flatMap((page) => page.files), ...(output.unserved ?? [])])].sort();
  const unchanging = () => ({ files: files(), vars: {}, anyPublic: [] });
  if (pages.length === 0 && !renderer?.hasList)
    return { prerendered: output.unserved && unchanging(), warnings: [] };
  const { root } = findings;
  const { global } = findings.code;
  const { env } = app.defines;
  const isPublic = (/** @type {string} */ name) => hasPrefix(name, prefixes);
  const own = [...app.lookedUp, ...app.named, ...(renderer?.names ?? [])];
  const named = new Set(own.filter((it) => it !== "*" && !isAmbient(it) && !isToolVariable(it)));
  const isMeant = (/** @type {string} */ name) =>
    named.has(name) || isPublic(name) || name in session.standIns();
  if (own.length === 0 && !renderer?.counts) return { prerendered: unchanging(), warnings: [] };

  /** @type {Rehearsal | undefined} */
  let rehearsal;
  let failure = "unbake cannot render the pages of such a build";
  try {
    const counts = (/** @type {string} */ name) =>
      isMeant(name) || app.isFromFile(name) || Boolean(renderer?.counts?.(name));
    const tried =
      renderer &&
      new Rehearsal({ ...output, renderer, pages }, { root, global, scratch, env }, counts);
    // A server's build holds such a value anyway. A plain site holds no server code at all.
    const isKept = tried && (tried.reach.size > 0 || Object.keys(tried.first.failures).length > 0);
    const [leaked] =
      tried && isKept && !output.server
        ? privateValuesIn(
            tried.code(),
            app,
            files().map((it) => path.join(dir, it)),
          )
        : [];
    if (leaked) throw new Error(`their code holds the value of ${leaked}`);
    rehearsal = tried;
  } catch (error) {
    failure = `the pages cannot be rendered outside the build: ${/** @type {Error} */ (error).message}`;
    fs.rmSync(path.join(dir, RENDERER), { recursive: true, force: true });
  }
  const warnings = rehearsal?.warnings() ?? [`a start with other values will stop, as ${failure}`];

  // What a page that failed would have read is not known.
  const reach = rehearsal?.reach ?? new Map();
  const failed = rehearsal ? Object.keys(rehearsal.first.failures) : pages.map((it) => it.path);
  /** @type {(names: Iterable<string>, paths: Iterable<string>) => void} */
  const add = ([...names], [...paths]) => {
    for (const name of paths.length > 0 ? names : []) {
      reach.set(name, new Set([...(reach.get(name) ?? []), ...paths]));
    }
  };
  add([...named, ...(app.lookedUp.has("*") ? ["*"] : [])], failed);
  const anyPublic = [...(reach.get("*") ?? [])];
  reach.delete("*");
  add(
    [...named, ...Object.keys(session.standIns()), ...Object.keys(env).filter(isPublic)],
    anyPublic,
  );
  if (reach.size === 0 && anyPublic.length === 0) {
    fs.rmSync(path.join(dir, STORE), { recursive: true, force: true });
    return { prerendered: unchanging(), warnings };
  }

  for (const name of reach.keys()) if (isPublic(name)) findings.describe(name, { isStored: true });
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
    global,
    root: slashed(path.relative(dir, root)),
    isSite: !output.server,
    pages: rehearsal?.list ? [...pages, { path: LIST, files: [] }] : pages,
    seen,
    files: recordFiles({ store, root, isOutput }, rehearsal?.passes.uses ?? [], secrets),
    list: rehearsal?.list,
    failure: rehearsal ? undefined : failure,
  };
  recordAnswers(store, () => rehearsal?.passes.exchanges() ?? [], new Secrets(seen, env));
  rehearsal?.trySecrets(record, reach);
  write(path.join(store, "record.json"), JSON.stringify(record));

  const entries = [...reach.keys()].sort().map((name) => {
    const { digest = null, instead } = seen[name] ?? {};
    return [name, { pages: [...reach.get(name)].sort(), digest, withheld: instead !== undefined }];
  });
  return {
    prerendered: { files: files(), vars: Object.fromEntries(entries), anyPublic },
    warnings,
  };
}

module.exports = { keepPages };
