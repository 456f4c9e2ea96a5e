// After Next.js has written its output: adds what a start needs, and reports to the binary.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { ENV_FILE } = require("../../capture/code.cjs");
const { referencedNames, seenValues } = require("../../capture/defaults.cjs");
const session = require("../../capture/session.cjs");
const { envScript, injector, lookedUp, startScript } = require("../server/browser.cjs");
const { PREFIX, digest, isPublic, sha256 } = require("../server/internals.cjs");
const { frozenPages } = require("./frozen-pages.cjs");
const { told } = require("./plan.cjs");
const { filesIn, findInOutput, readText } = require("./sources.cjs");
const { collectRecipes } = require("./static-pages.cjs");

/** @import { Seen, Settings } from "../server/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

const ENV_FILES = [".env.production.local", ".env.local", ".env.production", ".env"];
/** The binary replaces this by the values, as JSON. */
const STATE_MARK = "__unbake_state__";
const PRELOAD = ".unbake/next/server/preload.cjs";

const readJson = (/** @type {string} */ file) => JSON.parse(fs.readFileSync(file, "utf8"));
const slashed = (/** @type {string} */ file) => file.replaceAll("\\", "/");

/** @type {(file: string, content: string) => void} */
function write(file, content) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}

/**
 * @param {Capture} capture
 * @param {Plan} plan
 */
function finish(capture, plan) {
  const { real, root, next } = capture;
  const script = startScript(plan.global);
  const startFile = `static/chunks/unbake-${sha256(script).slice(0, 16)}.js`;
  const prefix = (real.assetPrefix || real.basePath).replace(/\/$/, "");
  const page = { global: plan.global, startUrl: `${prefix}/_next/${startFile}` };
  const shipped = findInOutput(path.join(plan.dir, "static"), lookedUp);
  const pages = Object.keys(readJson(path.join(plan.dir, "build-manifest.json")).pages);
  /** @type {Record<string, unknown>} */
  const details = {
    basePath: real.basePath,
    pagesRouter: pages.some((it) => !it.startsWith("/_")),
  };
  /** @type {string[]} */
  let hashed = [];

  if (plan.isExport) {
    const site = readJson(path.join(plan.dir, "export-detail.json")).outDirectory;
    write(path.join(site, "_next", startFile), script);
    write(path.join(site, ENV_FILE), envScript(plan.global, STATE_MARK));
    const inject = injector(page, STATE_MARK);
    for (const file of filesIn(site, /\.html$/)) {
      const changed = inject(fs.readFileSync(file, "utf8"));
      if (changed) fs.writeFileSync(file, changed);
    }
    hashed = filesIn(path.join(site, "_next/static"), /./).map((it) =>
      slashed(path.relative(site, it)),
    );
    details.export = slashed(path.relative(plan.dir, site));
    details.frozenPages = frozenPages(capture, plan);
  }
  const vars = variables(capture, plan, shipped);
  if (!plan.isExport) {
    write(path.join(plan.dir, startFile), script);
    const copy = standaloneCopy(capture, plan);
    const names = [...shipped].filter((name) => name === "*" || name in plan.names).sort();
    equipServer(
      capture,
      plan,
      { ...page, shipped: names },
      vars,
      copy ? [plan.dir, copy] : [plan.dir],
    );
    if (copy) details.standalone = slashed(path.relative(plan.dir, copy));
  }

  const bundler = process.env.TURBOPACK ? "Turbopack" : "webpack";
  session.report({
    dir: plan.dir,
    root,
    manifest: {
      framework: "next",
      bundler: `Next.js ${require(`${next}/../package.json`).version} (${bundler})`,
      prefixes: [PREFIX],
      vars,
      wholeEnv: shipped.has("*") ? ["the unbake package"] : [],
      hashed,
      next: details,
    },
  });
}

/**
 * The manifest's variables. It keeps only the values that a plain build would hold too.
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Set<string>} shipped The names that the browser's code looks up.
 */
function variables({ root, env, mentions, fixed, effects, derived, standIns }, plan, shipped) {
  const planned = Object.values(plan.names).map((alias) => alias.variable);
  // Text that merely looks like a look-up must not publish a private variable.
  const inBrowser = planned.filter((name) => shipped.has(name));
  const onServer = plan.isExport
    ? []
    : findInOutput(path.join(plan.dir, "server"), (code) => code.match(/\bNEXT_PUBLIC_\w+/g));
  // A package that is not bundled reads variables where we do not look.
  const read = plan.isExport
    ? []
    : told("read")
        .map((it) => it.name)
        .filter(isPublic);
  const isSet = (/** @type {string} */ name) => isPublic(name) && name in env;
  const followed = [...effects].filter(
    ([, it]) => !plan.isExport && (it.hasRoutes || it.keys.length > 0),
  );
  const used = [...inBrowser, ...[...onServer, ...read].filter((it) => it in plan.names)];
  if (shipped.has("*")) used.push(...Object.keys(env).filter(isSet));

  // A private name in the browser is a key of the config's `env`, which gets its value from there.
  const kept = new Set(used.filter((name) => isPublic(name) || plan.isExport));
  for (const [name, { isShown }] of followed) if (isShown || isPublic(name)) kept.add(name);
  const values = Object.entries(env).filter(
    ([it]) => (kept.has(it) || isSet(it)) && !(it in standIns),
  );
  const seen = seenValues({
    values: Object.fromEntries(values),
    shell: session.shell,
    files: ENV_FILES.map((name) => path.join(root, name)),
  });
  for (const name of kept) {
    const { template = "", references = {} } = seen[name] ?? {};
    for (const inner of referencedNames(template))
      if (inner in references && seen[inner]) kept.add(inner);
  }

  // A key of the config's `env` is no variable that anyone sets.
  const own = [...used, ...kept].filter(
    (name) => plan.isExport || !(name in derived) || name in env,
  );
  const names = new Set([...own, ...fixed.keys(), ...followed.map(([name]) => name)]);
  const entries = [...names].map((name) => {
    const use = fixed.get(name);
    const entry = {
      default: kept.has(name) ? seen[name] : undefined,
      files: mentions.get(name) ?? [],
      inBrowser: inBrowser.includes(name) && (isPublic(name) || plan.isExport),
      fixed: use && { ...use, digest: digest(name in standIns ? undefined : env[name]) },
    };
    return /** @type {const} */ ([name, entry]);
  });
  return Object.fromEntries(entries);
}

/**
 * The build's folder inside standalone output. Its server.js is made to load our preload.
 * @param {Capture} capture
 * @param {Plan} plan
 */
function standaloneCopy({ real, root }, plan) {
  if (real.output !== "standalone") return undefined;
  const traced = path.resolve(root, real.outputFileTracingRoot || "");
  const app = path.join(plan.dir, "standalone", path.relative(traced, root));
  const server = path.join(app, "server.js");
  const load = `require(${JSON.stringify(`./${slashed(path.join(real.distDir, PRELOAD))}`)})`;
  const code = fs.readFileSync(server, "utf8");
  // `require` exists by this line also when the file is a module.
  fs.writeFileSync(
    server,
    code.replace(/^require\('next'\)/m, (line) => `${load}\n${line}`),
  );
  return path.join(app, real.distDir);
}

/**
 * Copies our server code into the build: at start there may be nowhere to write it.
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Pick<Settings, "global" | "startUrl" | "shipped">} page
 * @param {Record<string, { default?: unknown }>} vars
 * @param {string[]} dirs
 */
function equipServer(
  { next, real, config, spans, effects, derived, standIns },
  plan,
  page,
  vars,
  dirs,
) {
  /** @type {(names: Iterable<string>, env: NodeJS.ProcessEnv) => Record<string, Seen>} */
  const seen = (names, env) => {
    const entries = [...names].map((name) => {
      const isKnown = vars[name]?.default || name in standIns || name in derived;
      return [name, { digest: digest(env[name]), withheld: !isKnown }];
    });
    return Object.fromEntries(entries);
  };
  const isLive = [...effects.values()].some(
    (it) => it.options.length === 0 || it.hasRoutes || it.keys.length > 0,
  );
  const { dynamicRoutes } = readJson(path.join(plan.dir, "prerender-manifest.json"));
  const read = told("read").map((it) => it.name);
  const recipes = collectRecipes(next, plan.dir);
  /** @type {Settings} */
  const settings = {
    ...page,
    basePath: real.basePath,
    // Code that lists the variables would also see one that is new at start.
    prerendered: read.includes("*")
      ? { "*": { digest: null } }
      : seen(read, { ...process.env, ...plan.values }),
    derived,
    closed: Object.keys(dynamicRoutes).filter((it) => dynamicRoutes[it].fallback === false),
    staticPages: Object.keys(recipes.files),
  };
  if (config.copy && spans && isLive) {
    const reads = seen(config.reads, { ...config.env, ...config.borrowed });
    settings.config = { program: config.copy.program, reads, spans };
  }

  for (const dir of dirs) {
    for (const source of ["next/server", "capture/modules.cjs"]) {
      fs.cpSync(path.join(__dirname, "../..", source), path.join(dir, ".unbake", source), {
        recursive: true,
        filter: (file) => !file.endsWith(".ts"),
      });
    }
    write(path.join(dir, ".unbake/next/settings.json"), JSON.stringify(settings));
    write(path.join(dir, ".unbake/next/recipes.json"), JSON.stringify(recipes));
    // On the first line, which moves no line of a source map.
    const file = path.join(dir, "server/instrumentation.js");
    const load = `require("../${PRELOAD}").ensureConfigured();`;
    write(
      file,
      readText(file).replace(/^("use strict";)?/, (directive) => directive + load),
    );
  }
}

module.exports = { finish };
