// Stores in a server's build what a start needs: our code, and the record of how its config ran and
// its pages were made. At start there may be nowhere to write them.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carry } = require("../../../core/carry.cjs");
const { isInside, readJson, slashed, write } = require("../../../core/files.cjs");
const { isAmbient } = require("../../../core/names.cjs");
const { some } = require("../../../core/problem.cjs");
const { Answers, recordAnswers } = require("../../../server/replay/answers.cjs");
const { recordFiles } = require("../../../server/replay/record-files.cjs");
const { Secrets } = require("../../../server/replay/secrets.cjs");
const { seenOf } = require("../../../server/replay/seen.cjs");
const { listsOf, resolveRoutes } = require("../replay/routes.cjs");
const { isPublic, storeOf } = require("../server/names.cjs");
const { optionsWithBase } = require("./base-path.cjs");
const {
  equipStandalone,
  loadFromInstrumentation,
  standaloneApp,
  tracedFolder,
} = require("./entries.cjs");
const { eachTold, told } = require("./plan.cjs");
const { RouteCode, packed, reachOf, shownReach } = require("./reach.cjs");
const { builtPages, prerendered } = require("./record.cjs");
const { rehearse } = require("./rehearse.cjs");

/** @import { Recorded, RecordedConfig, RecordedPages } from "../replay/types.js" */
/** @import { Env, Settings } from "../server/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Pick<Settings, "global" | "startUrl" | "shippedKeys" | "compiledIn">} page
 * @param {Record<string, { default?: unknown }>} vars
 * @returns {Promise<{ reach: Record<string, string[]>, warnings: string[] }>} For the manifest.
 */
async function equip(capture, plan, page, vars) {
  const { next, root, real, config, derived, standIns, base } = capture;
  const { dir } = plan;
  const store = storeOf(dir);
  const own = (/** @type {string} */ name) => path.join(store, name);
  /** @type {Env} What the app's code saw. */
  const env = { ...process.env, ...config.borrowed };
  for (const [name, value] of Object.entries(plan.values)) env[name] = value ?? undefined;

  const built = prerendered(dir);
  const ids = Object.keys(built.routes);
  const code = new RouteCode(dir, built);
  const reads = told("read");
  const reach = reachOf(code, reads, ids, capture.declared);
  const configUses = capture.configUses();
  // Another value may lead a page to a variable that it did not read during the build.
  const names = [...reach.keys(), ...code.naming.keys(), ...config.reads].filter(
    (it) => !isAmbient(it),
  );
  const isWithheld = (/** @type {string} */ name) =>
    !vars[name]?.default && !(name in standIns) && !(name in derived);
  /** @param {RegExp[]} patterns */
  const areInCode = (patterns) =>
    code.having(patterns).map((routes, at) => routes.size > 0 || patterns[at].test(config.text));
  const seen = seenOf(
    { env, isWithheld, areInCode, pages: () => builtPages(dir) },
    new Set(names.concat(reach.has("*") ? Object.keys(env).filter(isPublic) : [])),
  );
  // The pages had a stand-in, which the config was not lent.
  for (const name of configUses.filter((it) => it in standIns && !(it in config.borrowed))) {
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
    seen,
    configUses,
    ...packed(reach),
  };

  const secrets = new Secrets(seen, env);
  /** @type {Recorded} */
  const recorded = {};
  const traced = tracedFolder(capture);
  const rendersAgain = ids.length > 0 && (reach.size > 0 || base !== undefined);
  function* exchanges() {
    if (configUses.length > 0) yield* config.exchanges.values();
    if (rendersAgain) yield* eachTold("answer");
  }
  recordAnswers(store, exchanges, secrets);
  if (configUses.length > 0) recorded.config = await recordConfig(capture, plan, settings);
  if (rendersAgain) {
    const withheld = Object.keys(seen).filter((name) => seen[name].isStandIn);
    const values = withheld.map((name) => String(env[name])).filter((it) => it.length >= 8);
    /** @param {string} file */
    const isOutput = (file) => isInside(file, dir) || fs.existsSync(path.join(file, "BUILD_ID"));
    const isDeployed = (/** @type {string} */ name) => name.startsWith("public/");
    const build = { store, root, traced, isOutput, isDeployed };
    recorded.pages = { ...built, files: recordFiles(build, told("file"), values) };
  }
  base?.places.finish(dir, base.name);

  carry(dir, ["frameworks/next/server", "frameworks/next/replay"]);
  write(own("settings.json"), JSON.stringify(settings));
  write(own("record.json"), JSON.stringify(recorded));
  const failures =
    recorded.pages && rehearse({ dir, root, next, settings }, recorded.pages, reach, env);
  write(own("record.json"), JSON.stringify(recorded));

  loadFromInstrumentation(dir);
  if (real.output === "standalone") equipStandalone(capture, plan, recorded);
  const shown = new Set([...reads.map((it) => it.name), ...capture.declared, ...Object.keys(vars)]);
  return {
    reach: shownReach(capture, built, reach, shown),
    warnings: warningsOf(built, failures ?? new Map()),
  };
}

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Settings} settings
 * @returns {Promise<RecordedConfig | undefined>}
 */
async function recordConfig(
  { next, config, routes: located, base },
  { dir, basePath },
  { seen, derived },
) {
  if (!config.copy || !located) return undefined;
  const { addedImages, loadedBeforeFiles, ...rest } = located;
  const file = path.join(dir, "routes-manifest.json");
  const manifest = readJson(file);
  const routes = { ...rest, appended: listsOf(manifest).beforeFiles.slice(loadedBeforeFiles) };
  const { program, built } = config.copy;
  if (base) {
    // Next.js has other routes for an empty base path, and so may the config.
    write(
      file,
      JSON.stringify({
        ...manifest,
        ...(await resolveRoutes(next, routes, built.routes, basePath)),
      }),
    );
  }

  /** @param {import("../replay/program.cjs").Outcome} [outcome] */
  const followed = (outcome) =>
    JSON.stringify([
      outcome?.routes,
      outcome?.images,
      Object.keys(derived).map((it) => outcome?.env[it]),
    ]);
  const needs = [];
  for (const name of [...config.reads].filter((it) => seen[it]?.isStandIn)) {
    const env = { ...config.env, ...config.borrowed, [name]: seen[name].instead };
    const answers = new Answers(storeOf(dir), new Secrets(seen, env));
    const tried = await config.attempt(env, (request) => answers.find(request));
    if (followed(tried.built) !== followed(built)) needs.push(name);
  }
  return { program, routes, addedImages, needs };
}

/**
 * @param {Pick<RecordedPages, "routes">} built
 * @param {Map<string, string>} failures
 */
function warningsOf({ routes }, failures) {
  return [...new Set(failures.values())].map((cause) => {
    const names = [...failures].filter(([, it]) => it === cause).map(([id]) => routes[id].name);
    return `a start with other values may stop, as ${some(names)} could not be rendered again: ${cause}`;
  });
}

module.exports = { equip, standaloneApp };
