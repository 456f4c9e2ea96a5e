// The steps of one compiler's capture, in their order.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { ENV_FILE } = require("../../core/code.cjs");
const { Defines } = require("../../core/defines.cjs");
const { filesIn } = require("../../core/files.cjs");
const { Findings } = require("../../core/findings.cjs");
const { hooksOf } = require("../../core/frameworks.cjs");
const session = require("../../core/session.cjs");
const { sha256 } = require("../../core/values.cjs");
const { log } = require("../../core/verbose.cjs");
const { addRuntime, listOutput } = require("./assets.cjs");
const { markBase } = require("./base.cjs");
const buildTime = require("./build-time.cjs");
const { Choices } = require("./choices.cjs");
const { observeConfig } = require("./config.cjs");
const { Definitions } = require("./definitions.cjs");
const { markHost } = require("./federation.cjs");
const { markPageOptions } = require("./pages.cjs");
const { identityOf } = require("./project.cjs");
const { check } = require("./relied-on.cjs");
const { findReads } = require("./sources.cjs");
const { isTemplate, markTemplates } = require("./templates.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Capture, Dialect, Project } from "./types.js" */

const NAME = "unbake";

/**
 * The compilers that are writing their files. Several may share a folder, so no folder gets its
 * defaults filled in until all of them have finished.
 * @type {Set<Compiler>}
 */
const writingCompilers = new Set();
/** @type {Set<string>} */
const writtenFolders = new Set();

/** @type {(compiler: Compiler, dialect: Dialect, project: Project) => Capture} */
function createCapture(compiler, dialect, project) {
  log(`attached to ${dialect.id} in ${project.root}`);
  const findings = new Findings(project.root, identityOf(compiler));
  const defines = new Defines(project.env, findings.code, project.builtIn);
  const definitions = new Definitions(dialect, project, defines, findings);
  return { dialect, project, findings, defines, definitions, choices: new Choices(definitions) };
}

/** @type {(compiler: Compiler, capture: Capture) => void} */
function makeLookUps(compiler, capture) {
  const { dialect, definitions } = capture;
  compiler.hooks.thisCompilation.tap(NAME, (compilation) => check(dialect, { compilation }));
  definitions.intercept(compiler);
  dialect.rewriteModules(compiler, capture);
  // `environment` comes after the defaults have been filled in, and before the cache is opened.
  compiler.hooks.environment.tap(NAME, () =>
    dialect.separateCache(compiler, cacheVersion(capture)),
  );
}

/**
 * A key for the bundler's cache on disk. A cached module is only valid for the same code of ours, and
 * for the same rules about which names are variables.
 * @param {Capture} capture
 */
function cacheVersion({ definitions: { objects, owners } }) {
  const folders = ["..", "../../core"].map((it) => path.join(__dirname, it));
  const own = folders.flatMap((it) => filesIn(it, /\.cjs$/).sort());
  const open = [...objects, ...owners].map(([key, it]) => [key, it.prefixes, it.isEverything]);
  const texts = own.map((file) => fs.readFileSync(file, "utf8"));
  return `unbake-${sha256(JSON.stringify([texts, open, session.settings().bake]))}`;
}

/** @type {(compiler: Compiler, dialect: Dialect, project: Project) => void} */
function captureApp(compiler, dialect, project) {
  const capture = createCapture(compiler, dialect, project);
  const { findings, defines, definitions } = capture;
  const observed = observeConfig(compiler, capture);
  if (observed) hooksOf(project.framework)?.useSettings?.(observed.settings, findings);
  const fixedBase = markBase(compiler, project, findings);
  makeLookUps(compiler, capture);
  markHost(compiler, capture);
  markPageOptions(compiler, capture);
  markTemplates(compiler, capture, observed?.parameters);
  buildTime.defineLookUpInProcess(capture);

  compiler.hooks.compilation.tap(NAME, (compilation) => {
    if (isTemplate(compilation)) return buildTime.defineLookUpInTemplates(compilation, capture);
    addRuntime(compilation, capture);
    findReads(compilation, capture);
  });
  compiler.hooks.thisCompilation.tap(NAME, (compilation) => {
    dialect.onChunks(compilation, () => {
      const source = new dialect.exports.sources.RawSource(`${findings.code.provide()}\n`);
      compilation.emitAsset(ENV_FILE, source, { minimized: true });
    });
  });
  // Run late: in webpack 4, other plugins still add files in this hook.
  compiler.hooks.emit.tap({ name: NAME, stage: 1000 }, (compilation) => {
    writingCompilers.add(compiler);
    listOutput(compilation, findings);
  });
  compiler.hooks.afterEmit.tap({ name: NAME, stage: -100 }, (compilation) => {
    const dir = compilation.getPath(compiler.outputPath, {});
    const prefixes = [...new Set([...project.prefixes, ...definitions.prefixes])];
    findings.report({ ...project, prefixes, dir, defines, manifest: { fixedBase } });
    writingCompilers.delete(compiler);
    writtenFolders.add(dir);
    if (writingCompilers.size > 0) return;
    writtenFolders.forEach(session.complete);
    writtenFolders.clear();
  });
}

/**
 * A server's bundle keeps the build's values, so the variables that it reads are fixed.
 * @type {(compiler: Compiler, dialect: Dialect, project: Project) => void}
 */
function captureServer(compiler, dialect, project) {
  const capture = createCapture(compiler, dialect, project);
  const { findings, definitions } = capture;
  if (project.prerenders) {
    // This bundle only renders pages during the build. So a variable is fixed only if rendering really
    // reads it, and a read in an event handler does not count.
    observeConfig(compiler, capture);
    makeLookUps(compiler, capture);
    compiler.hooks.compilation.tap(NAME, (compilation) =>
      buildTime.defineLookUpInRenderer(compilation, capture),
    );
    return;
  }
  definitions.intercept(compiler, { keepsValues: true });
  compiler.hooks.compilation.tap(NAME, (compilation) => findReads(compilation, capture));
  compiler.hooks.afterEmit.tap(NAME, () => {
    const reason = "a server bundle holds it, so prerendered HTML keeps the old value";
    const names = [...findings.reads.keys()].filter((name) => name !== "*");
    buildTime.reportFixed(project.root, names, project.env, reason);
  });
}

module.exports = { captureApp, captureServer };
