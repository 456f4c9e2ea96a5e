// Stores in a server's build what a start needs: our code, and the record of how its config ran and
// its pages were made. At start there may be nowhere to write them.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { Answers } = require("../replay/answers.cjs");
const { MODULES, listsOf, resolveRoutes } = require("../replay/routes.cjs");
const { Secrets } = require("../replay/secrets.cjs");
const { isPublic, readJson, slashed, some } = require("../server/internals.cjs");
const { optionsWithBase } = require("./base-path.cjs");
const { refusal } = require("./capture.cjs");
const { told } = require("./plan.cjs");
const { RouteCode, reachOf } = require("./reach.cjs");
const { addModules, recordFiles } = require("./record-files.cjs");
const { prerendered, recordAnswers } = require("./record.cjs");
const { rehearse } = require("./rehearse.cjs");
const { seenOf } = require("./seen.cjs");
const { readText, write } = require("./sources.cjs");

/** @import { Recorded, RecordedConfig, RecordedPages } from "../replay/types.js" */
/** @import { Env, Settings } from "../server/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

const PRELOAD = ".unbake/next/server/preload.cjs";
const CARRIED = ["next/server", "next/replay", "capture/modules.cjs"];

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Pick<Settings, "global" | "startUrl" | "shipped" | "compiledIn">} page
 * @param {Record<string, { default?: unknown }>} vars
 * @returns {Promise<{ reach: Record<string, string[]>, warnings: string[] }>} For the manifest.
 */
async function equip(capture, plan, page, vars) {
  const { next, root, real, config, derived, standIns, base } = capture;
  const { dir } = plan;
  const own = (/** @type {string} */ name) => path.join(dir, ".unbake/next", name);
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
  const names = [...reach.keys(), ...code.naming.keys(), ...config.reads];
  const isWithheld = (/** @type {string} */ name) =>
    !vars[name]?.default && !(name in standIns) && !(name in derived);
  const seen = seenOf(
    { dir, env, isWithheld, code, configText: config.text },
    new Set(names.concat(reach.has("*") ? Object.keys(env).filter(isPublic) : [])),
  );
  // The pages had a stand-in, which the config was not lent.
  for (const name of configUses.filter((it) => it in standIns && !(it in config.borrowed))) {
    if (!reach.has(name)) delete seen[name];
  }

  const sets = new Map([...reach.values()].map((it) => [[...it].sort().join("\n"), 0]));
  [...sets.keys()].forEach((key, index) => sets.set(key, index));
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
    reach: Object.fromEntries(
      [...reach].map(([name, it]) => [name, Number(sets.get([...it].sort().join("\n")))]),
    ),
    routeSets: [...sets.keys()].map((key) => key.split("\n")),
  };

  const secrets = new Secrets(seen, env);
  /** @type {Recorded} */
  const recorded = {};
  const traced = path.resolve(root, real.outputFileTracingRoot || "");
  const rendersAgain = ids.length > 0 && (reach.size > 0 || base !== undefined);
  const exchanges = [
    ...(configUses.length > 0 ? config.exchanges.values() : []),
    ...(rendersAgain ? told("answer") : []),
  ];
  recordAnswers(dir, exchanges, secrets);
  if (configUses.length > 0) recorded.config = await recordConfig(capture, plan, settings);
  if (rendersAgain) {
    const withheld = Object.keys(seen).filter((name) => seen[name].isStandIn);
    const values = withheld.map((name) => String(env[name])).filter((it) => it.length >= 8);
    recorded.pages = { ...built, files: recordFiles({ dir, root, traced }, told("file"), values) };
  }
  if (base) settle(capture, plan);

  for (const source of CARRIED) {
    fs.cpSync(path.join(__dirname, "../..", source), path.join(dir, ".unbake", source), {
      recursive: true,
      filter: (file) => !file.endsWith(".ts"),
    });
  }
  write(own("settings.json"), JSON.stringify(settings));
  write(own("record.json"), JSON.stringify(recorded));
  const failures =
    recorded.pages && rehearse({ dir, root, next, settings }, recorded.pages, reach, env);
  write(own("record.json"), JSON.stringify(recorded));

  loadFromInstrumentation(dir);
  if (real.output === "standalone") equipStandalone(capture, plan, traced, recorded);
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
    const answers = new Answers(dir, new Secrets(seen, env));
    const tried = await config.attempt(env, (request) => answers.find(request));
    if (followed(tried.built) !== followed(built)) needs.push(name);
  }
  return { program, routes, addedImages, needs };
}

/**
 * Gives the manifests the build's own base path, as the chunks have had since they were compiled.
 * @param {Capture} capture
 * @param {Plan} plan
 */
function settle({ base }, { dir }) {
  if (!base) return;
  const { places, name } = base;
  places.settle(dir, /\.([cm]?js|json|css|map|html|rsc|body|meta)$/);
  // A start makes these two again.
  for (const it of Object.keys(places.uses)) {
    if (/\/(routes-manifest|required-server-files)\.json$/.test(it)) delete places.uses[it];
  }
  const pages = Object.keys(places.uses).filter((it) => /\.(html|rsc|body)$/.test(it));
  const lost = [...pages, ...places.lost()];
  if (lost.length > 0) {
    throw refusal(
      `cannot let \`${name}\` choose the base path at start: we lose track of it in ${some(lost)}`,
      `to compile it in, set \`bake = true\` under \`[vars.${name}]\` in unbake.toml`,
    );
  }
  write(path.join(dir, ".unbake/next/base.json"), JSON.stringify(places.uses));
}

/** @param {string} dir */
function loadFromInstrumentation(dir) {
  // On the first line, which moves no line of a source map.
  const file = path.join(dir, "server/instrumentation.js");
  const load = `require("../${PRELOAD}").ensureConfigured();`;
  write(
    file,
    readText(file).replace(/^("use strict";)?/, (directive) => directive + load),
  );
}

/** @type {(capture: Capture, plan: Plan) => string} The project's folder in standalone output. */
function standaloneApp({ real, root }, plan) {
  const traced = path.resolve(root, real.outputFileTracingRoot || "");
  return path.join(plan.dir, "standalone", path.relative(traced, root));
}

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {string} traced The folder that standalone output is a part of.
 * @param {Recorded} recorded
 */
function equipStandalone(capture, plan, traced, recorded) {
  const { next, root, real, base } = capture;
  const app = standaloneApp(capture, plan);
  const copy = path.join(app, real.distDir);
  fs.cpSync(path.join(plan.dir, ".unbake"), path.join(copy, ".unbake"), { recursive: true });
  const server = path.join(app, "server.js");
  if (base) {
    const manifests = ["routes-manifest.json", "required-server-files.json"];
    const settled = manifests
      .map((it) => path.join(real.distDir, it))
      .concat(Object.keys(base.places.uses));
    for (const name of settled.filter((it) => fs.existsSync(path.join(app, it)))) {
      fs.copyFileSync(path.join(root, name), path.join(app, name));
    }
    base.places.settleFile(server);
  }
  write(
    path.join(copy, "server/instrumentation.js"),
    readText(path.join(plan.dir, "server/instrumentation.js")),
  );
  const load = `require(${JSON.stringify(`./${slashed(path.join(real.distDir, PRELOAD))}`)})`;
  // `require` exists by this line also when the file is a module.
  write(
    server,
    readText(server).replace(/^require\('next'\)/m, (line) => `${load}\n${line}`),
  );

  const ofConfig = new Set(
    recorded.config ? MODULES.map((it) => require.cache[require.resolve(`${next}/${it}`)]) : [],
  );
  for (const module of ofConfig) module?.children.forEach((it) => ofConfig.add(it));
  const modules = [
    ...[...ofConfig].flatMap((it) => it?.filename ?? []),
    ...(recorded.pages ? told("modules").flat() : []),
  ];
  addModules(modules, traced, path.join(plan.dir, "standalone"));
}

/**
 * The routes that each variable reaches, also through the config's `env` and the base path.
 * @param {Capture} capture
 * @param {Pick<RecordedPages, "routes">} built
 * @param {Map<string, Set<string>>} reach
 * @param {Set<string>} read The names that matter, of the many that a list of variables may hold.
 */
function shownReach({ env, derived, effects, mentions, base, declared }, { routes }, reach, read) {
  /** @type {Record<string, string[]>} */
  const shown = {};
  /** @type {(name: string, ids?: Iterable<string>) => void} */
  const add = (name, ids = []) => {
    const names = [...ids]
      .map((id) => routes[id].name)
      .filter((it) => !/^\/_(global-)?error$/.test(it));
    if (names.length > 0) shown[name] = [...new Set([...(shown[name] ?? []), ...names])].sort();
  };
  for (const name of new Set([...read, ...mentions.keys()])) {
    // Libraries look at many switches of their own.
    const isOfApp = name in env || mentions.has(name) || declared.includes(name);
    if (isOfApp && !(name in derived))
      add(name, reach.get(name) ?? (isPublic(name) ? reach.get("*") : []));
  }
  for (const [name, { keys }] of effects) for (const key of keys) add(name, reach.get(key));
  if (base) add(base.name, Object.keys(routes));
  return shown;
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
