// Stores in a server's build what a start needs: our code, and the record of how next.config ran
// and how the pages were rendered.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carry } = require("../../../core/carry.cjs");
const { filesIn, isInside, readJson, slashed, write } = require("../../../core/files.cjs");
const { isAmbient } = require("../../../core/names.cjs");
const session = require("../../../core/session.cjs");
const { sizeOf } = require("../../../server/build/loaded-code.cjs");
const { recordAnswers } = require("../../../server/replay/answers.cjs");
const { Credentials } = require("../../../server/replay/credentials.cjs");
const { filesOf, recordFiles } = require("../../../server/replay/record-files.cjs");
const { Secrets } = require("../../../server/replay/secrets.cjs");
const { seenOf } = require("../../../server/replay/seen.cjs");
const { isPublic, storeOf } = require("../server/names.cjs");
const { optionsWithBase } = require("./base-path.cjs");
const {
  addToStandalone,
  loadFromInstrumentation,
  standaloneApp,
  tracedFolder,
} = require("./entries.cjs");
const { eachNote, readNotes } = require("./plan.cjs");
const { RouteCode, prerenderedOf, reachOf } = require("./reach.cjs");
const { builtPages, prerendered } = require("./record.cjs");
const { recordConfig } = require("./record-config.cjs");
const { rehearse } = require("./rehearse.cjs");
const { checkPages } = require("./relied-on.cjs");

/** @import { Prerendered } from "../../../server/pages/stale.cjs" */
/** @import { Kept } from "../../../server/types.js" */
/** @import { Recorded } from "../replay/types.js" */
/** @import { Env, Settings } from "../server/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Pick<Settings, "global" | "startUrl" | "shippedKeys" | "compiledIn" | "hasPagesRouter">} page
 * @param {Record<string, { default?: unknown }>} vars
 * @returns {Promise<{ prerendered: Prerendered & { kept?: Kept }, warnings: string[] }>} For the manifest.
 */
async function storeServer(capture, plan, page, vars) {
  const { next, root, real, config, derived, samples, base } = capture;
  const { dir } = plan;
  const store = storeOf(dir);
  /** @type {Env} What the app's code saw. */
  const env = { ...process.env, ...config.usedSamples };
  for (const [name, value] of Object.entries(plan.values)) env[name] = value ?? undefined;

  const built = prerendered(dir);
  const unseen = checkPages(next, dir, built.routes);
  const ids = Object.keys(built.routes);
  const code = new RouteCode(dir, built);
  const reads = readNotes("read");
  const reach = reachOf(code, reads, ids, capture.declared);
  for (const key of Object.keys(derived)) {
    for (const id of reach.get(key) ?? []) (built.routes[id].keys ??= []).push(key);
  }
  const configUses = capture.configUses();
  // Another value may lead a page to a variable that it did not read during the build.
  const names = [...reach.keys(), ...code.naming.keys(), ...config.reads].filter(
    (it) => !isAmbient(it),
  );
  const isWithheld = (/** @type {string} */ name) =>
    !vars[name]?.default && !(name in samples) && !(name in derived);
  /** @param {RegExp[]} patterns */
  const areInCode = (patterns) =>
    code.having(patterns).map((routes, at) => routes.size > 0 || patterns[at].test(config.text));
  // Where a key of the config's `env` has a variable's name, pages see the key's value. Record the
  // variable's own value, which is what the config saw.
  const ofConfig = { ...config.env, ...config.usedSamples };
  const hidden = Object.fromEntries(Object.keys(derived).map((name) => [name, ofConfig[name]]));
  const seen = seenOf(
    { env: { ...env, ...hidden }, isWithheld, areInCode, pages: () => builtPages(dir) },
    new Set(names.concat(reach.has("*") ? Object.keys(env).filter(isPublic) : [])),
  );
  // The config ran without this sample value, so unless a page read it, the variable counts as
  // unset.
  for (const name of configUses.filter((it) => it in samples && !(it in config.usedSamples))) {
    if (!reach.has(name)) delete seen[name];
  }

  /** @type {Settings} */
  const settings = {
    ...page,
    root: slashed(path.relative(dir, root)),
    basePath: plan.basePath,
    base: base && {
      variable: base.name,
      options: optionsWithBase(readJson(path.join(dir, "required-server-files.json")).config),
    },
    derived,
  };

  const secrets = new Secrets(seen, env);
  const credentials = new Credentials({ env, isPublic, published: () => builtPages(dir) });
  const withheld = Object.keys(seen).filter((name) => seen[name].isStandIn);
  const values = withheld.map((name) => String(env[name])).filter((it) => it.length >= 8);
  const unset = [...new Set([...reach.keys(), ...config.reads])].filter((it) => !(it in seen));
  /** @type {Recorded} */
  const recorded = { seen, unset };
  const traced = tracedFolder(capture);
  const isOff = session.settings().renderer === "off";
  const rendersAgain = !isOff && ids.length > 0 && (reach.size > 0 || base !== undefined);
  function* exchanges() {
    if (configUses.length > 0) yield* config.exchanges.values();
    if (rendersAgain) yield* eachNote("answer");
  }
  const answers = recordAnswers(store, exchanges, secrets, credentials);
  /** @type {(file: string, text: string) => boolean} */
  const isSecret = (file, text) =>
    credentials.areInFile(file, text) || values.some((it) => text.includes(it));
  if (configUses.length > 0) recorded.config = await recordConfig(capture, plan, seen, isSecret);
  if (rendersAgain) {
    /** @param {string} file */
    const isOutput = (file) => isInside(file, dir) || fs.existsSync(path.join(file, "BUILD_ID"));
    const isDeployed = (/** @type {string} */ name) => name.startsWith("public/");
    const build = { store, root, traced, isOutput, isDeployed };
    recorded.pages = {
      ...built,
      files: recordFiles(build, readNotes("file"), values, credentials),
    };
  }
  base?.places.finish(dir, base.name);

  carry(dir, ["server/check.cjs", "frameworks/next/server", "frameworks/next/replay"]);
  write(path.join(store, "settings.json"), JSON.stringify(settings));
  write(path.join(store, "record.json"), JSON.stringify(recorded));
  loadFromInstrumentation(dir);
  const isStandalone = real.output === "standalone";
  if (isStandalone) addToStandalone(capture, plan, recorded);

  const warnings = rehearse(capture, plan, built, { recorded, reach, env });
  const copy = path.join(standaloneApp(capture, plan), real.distDir);
  for (const it of isStandalone ? [dir, copy] : [dir]) {
    write(path.join(storeOf(it), "record.json"), JSON.stringify(recorded));
  }
  const hasRecord = recorded.pages || recorded.config || isOff;
  const place = isOff ? /** @type {const} */ ("off") : undefined;
  const kept = hasRecord ? { place, ...keptIn(store, recorded, answers) } : undefined;
  return {
    prerendered: { ...prerenderedOf(capture, built.routes, reach, seen), kept },
    warnings: [...unseen, ...warnings],
  };
}

/**
 * The summary of the record that `unbake build` and `check` print.
 * @param {string} store
 * @param {Recorded} recorded
 * @param {ReturnType<typeof recordAnswers>} answers
 * @returns {Kept}
 */
function keptIn(store, { seen, config, pages }, { hosts, commands, live }) {
  const { stored = [], live: liveFiles = [] } = pages ? filesOf(pages.files) : {};
  const calls = Object.values(config?.program.calls ?? {});
  /** @type {(part: "file" | "program", withheld?: string) => string[]} */
  const ofConfig = (part, withheld) =>
    calls.flatMap((it) => (it.withheld === withheld && !it.error && it[part]) || []);
  const needs = [config, ...Object.values(pages?.routes ?? {})].flatMap((it) => it?.needs ?? []);
  const listed = (/** @type {string[][]} */ ...lists) => [...new Set(lists.flat())].sort();
  return {
    id: "",
    bytes: sizeOf(filesIn(store, /./)),
    isPrivate: true,
    variables: Object.keys(seen).filter((name) => seen[name].instead !== undefined),
    files: listed(stored, ofConfig("file")),
    commands: listed(commands, ofConfig("program")),
    hosts,
    live: listed(needs, liveFiles, live, ofConfig("file", "needed"), ofConfig("program", "needed")),
  };
}

module.exports = { storeServer };
