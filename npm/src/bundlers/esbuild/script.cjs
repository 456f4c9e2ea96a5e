// Captures a project's own build script, which calls esbuild's API and writes its own pages.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { ENV_FILE } = require("../../core/code.cjs");
const { Defines } = require("../../core/defines.cjs");
const { onEnvFile } = require("../../core/environment.cjs");
const { isInside, packageJson, readText } = require("../../core/files.cjs");
const { Findings } = require("../../core/findings.cjs");
const { frameworks } = require("../../core/frameworks.cjs");
const { record } = require("../../core/observe/effects.cjs");
const { observe } = require("../../core/observe/index.cjs");
const { isOwn } = require("../../core/observe/witness.cjs");
const session = require("../../core/session.cjs");
const { refuseOldRelease } = require("../../core/versions.cjs");
const { log } = require("../../core/verbose.cjs");
const { markBase, markPages } = require("./base.cjs");
const { Capture, outputFolder } = require("./capture.cjs");
const { Definitions } = require("./definitions.cjs");
const { isOwnCall } = require("./resolver.cjs");
const { Sources } = require("./sources.cjs");

/** @import { BuildOptions } from "esbuild" */
/** @import { Build } from "../../core/adapter.js" */
/** @import { Answers } from "../../core/observe/effects.cjs" */
/** @import { Handler } from "./api.cjs" */

const root = session.folder;
/** Node accepts a script's name without its extension. */
const main = [session.argv[1], `${session.argv[1]}.js`].find((file) =>
  fs.statSync(file ?? "", { throwIfNoEntry: false })?.isFile(),
);
const isBuildScript = main !== undefined && isOwn(fs.realpathSync(main)) && !hasOtherBundler();

/** @type {(() => Answers) | undefined} */
let takeAnswers;
/** @type {Answers} */
let answers = {};
/** @type {Set<string>} */
const envFiles = new Set();
/**
 * The result of each of the script's builds. The observer bundles nothing, and returns these instead.
 * @type {object[]}
 */
const results = [];
/** @type {{ findings: Findings, build: Build }[]} */
const finished = [];

/**
 * Whether the project is built by another bundler. An esbuild script then only makes an input for that
 * build, such as a worker in `public/`, and is left alone.
 */
function hasOtherBundler() {
  const project = packageJson(root);
  const installed = { ...project.dependencies, ...project.devDependencies };
  const words = Object.values(project.scripts ?? {}).flatMap((it) => it.split(/[^\w-]/));
  return frameworks().some(([id, { packages, commands }]) => {
    const isRun = words.includes(commands?.build.split(" ")[0] ?? " ");
    return id !== "esbuild" && isRun && packages.some((it) => it in installed);
  });
}

function listen() {
  if (!isBuildScript || takeAnswers) return;
  takeAnswers = record();
  onEnvFile((text, file) => (envFiles.add(path.resolve(file)), text));
  process.on("exit", (status) => status === 0 && report());
}

/** @type {Handler} */
function build(esbuild, method, options, file) {
  const outer = options && Capture.of(options);
  if (outer) return outer.run(esbuild, method, options);
  if (!isBuildScript || !isOwnCall()) return esbuild[method](options);
  const index = results.push({}) - 1;
  const isApp = isForPages(options);
  if (isApp) refuseOldRelease(`esbuild ${esbuild.version}`);
  const capture = isApp && captureOf(index, file);
  const result = capture ? capture.run(esbuild, method, options) : esbuild[method](options);
  const keep = (/** @type {any} */ { metafile }) => (results[index] = { metafile });
  if (result instanceof Promise) result.then(keep, () => {});
  else keep(result);
  return result;
}

/** @param {BuildOptions} options */
function isForPages(options) {
  const { platform = "browser", bundle, format, packages, outdir, outfile } = options ?? {};
  if (platform !== "browser" || !(outdir ?? outfile)) return false;
  if (!bundle || format === "cjs" || packages === "external") {
    session.report({ root, manifest: {}, isLibrary: true });
    return false;
  }
  if (!isInside(root, outputFolder(options))) return true;
  session.refuse(
    root,
    "esbuild writes into the project's own folder, which cannot be a site",
    "give it an `outdir`, such as `dist`, and put the page there",
  );
  return false;
}

/**
 * @param {number} index How many builds the script has started before this one.
 * @param {string} file The path of esbuild's main module.
 */
function captureOf(index, file) {
  log(`attached to esbuild in ${root}`);
  const findings = new Findings(root, { configs: [fs.realpathSync(main ?? "")] });
  const defines = new Defines({ ...process.env }, findings.code);
  /** @type {Build} */
  let build;
  /** @type {Capture} */
  const capture = new Capture(findings, {
    definitions(options, esbuild) {
      const dir = outputFolder(options);
      if (Object.keys(options.define ?? {}).length > 0 || mentionsEnv()) {
        defines.learn(observeScript(index, file, defines));
      }
      markBase(options, dir, findings);
      const sources = new Sources(root, dir);
      const found = new Definitions(options.define ?? {}, { capture, defines, sources, esbuild });
      const [bundler, prefixes] = [`esbuild ${esbuild.version}`, [...new Set(found.prefixes)]];
      // dotenv may have run before esbuild was loaded.
      const files = [...new Set([...envFiles, path.join(root, ".env")])];
      build = { dir, framework: "esbuild", bundler, prefixes, envFiles: files, defines };
      return found;
    },
    built() {
      if (!finished.some((it) => it.findings === findings)) finished.push({ findings, build });
    },
  });
  return capture;
}

const ownFiles = () => [fs.realpathSync(main ?? ""), ...Object.keys(require.cache).filter(isOwn)];

const mentionsEnv = () => ownFiles().some((file) => /\benv\b/.test(readText(file)));

/** @type {(index: number, file: string, defines: Defines) => ReturnType<typeof observe>} */
function observeScript(index, file, { env }) {
  answers = { ...answers, ...takeAnswers?.() };
  takeAnswers = record();
  const files = ownFiles();
  return observe({
    resolver: require.resolve("./resolver.cjs"),
    details: { main: files[0], index, results },
    bundler: path.resolve(file, "../..") + path.sep,
    env,
    prefixes: [],
    files,
    answers,
  });
}

/** Runs as the process exits, because the script may write its pages at any time before that. */
function report() {
  const kept = finished.filter(({ build }) => fs.existsSync(build.dir));
  for (const { findings, build } of kept) {
    fs.writeFileSync(path.join(build.dir, ENV_FILE), `${findings.code.provide()}\n`);
    if (findings.base && findings.base.prefix !== "./") markPages(build.dir, findings.base.prefix);
  }
  for (const { findings, build } of finished) findings.report(build);
  for (const dir of new Set(kept.map(({ build }) => build.dir))) session.complete(dir);
}

module.exports = { build, listen };
