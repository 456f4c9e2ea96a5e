// The webpack 5 adapter, which also serves Create React App and Vue CLI.
"use strict";

const { ENV_FILE } = require("../../core/code.cjs");
const { Defines } = require("../../core/defines.cjs");
const { Findings } = require("../../core/findings.cjs");
const session = require("../../core/session.cjs");
const { addRuntime, findReads, isTemplate } = require("./assets.cjs");
const { attach } = require("./attach.cjs");
const { markBase } = require("./base.cjs");
const { keepChoices } = require("./choices.cjs");
const { observeConfig } = require("./config.cjs");
const { Definitions } = require("./definitions.cjs");
const { describe } = require("./project.cjs");
const { markTemplates } = require("./templates.cjs");

/** @import { Compiler, NormalModule } from "webpack" */

const NAME = "unbake";

/**
 * Several compilers may write into one folder, which is completed when none is writing.
 * @type {Set<Compiler>}
 */
const emitting = new Set();
/** @type {Set<string>} */
const emitted = new Set();

class UnbakePlugin {
  [Symbol.for("unbake.webpack")] = true;

  /** Whether `unbake build` has added it, and not the config. */
  isAttached = false;

  constructor() {
    if (!session.isObserver) attach({ always: false });
  }

  /** @param {Compiler} compiler */
  apply(compiler) {
    const { options } = compiler;
    const isForServer = [options.target].flat().some((it) => /node|electron-main/.test(`${it}`));
    const isDevServer =
      process.env.WEBPACK_SERVE ||
      /\b(serve|start)(\.js)?$/m.test(process.argv.slice(1, 3).join("\n"));
    if (isForServer || isDevServer || options.watch || session.isObserver) return;
    if (this.isAttached && isLibrary(compiler)) {
      return session.report({ root: process.cwd(), manifest: {}, isLibrary: true });
    }
    if (options.plugins.indexOf(this) > 0) {
      throw new Error("unbake: list the plugin first, so that it sees what the others define.");
    }
    session.ensureSession();

    const project = describe(compiler);
    const findings = new Findings(project.root);
    const defines = new Defines(project.env, findings.code, project.builtIn);
    observeConfig(compiler, project, defines);
    markBase(compiler, project, findings);
    const definitions = new Definitions(project, defines, findings);
    definitions.intercept(compiler);
    keepChoices(compiler, definitions, findings);
    // `environment` comes after webpack has filled in its defaults, and before it opens the cache.
    compiler.hooks.environment.tap(NAME, () => separateCache(compiler));

    compiler.hooks.compilation.tap(NAME, (compilation) => {
      definitions.narrow(compilation);
      addRuntime(compilation, findings, project.env);
      if (isTemplate(compilation)) markTemplates(compilation, project, definitions, findings);
      else findReads(compilation, definitions, findings);
    });
    compiler.hooks.thisCompilation.tap(NAME, (compilation) => {
      const { Compilation, sources } = compiler.webpack;
      const stage = Compilation.PROCESS_ASSETS_STAGE_ADDITIONAL;
      compilation.hooks.processAssets.tap({ name: NAME, stage }, () => {
        const source = new sources.RawSource(`${findings.code.provide()}\n`);
        compilation.emitAsset(ENV_FILE, source, { minimized: true });
      });
    });
    compiler.hooks.emit.tap(NAME, () => void emitting.add(compiler));
    compiler.hooks.afterEmit.tap({ name: NAME, stage: -100 }, (compilation) => {
      const dir = compilation.getPath(compiler.outputPath, {});
      for (const module of /** @type {Set<NormalModule>} */ (compilation.modules)) {
        if (module.resource) findings.sources.add(module.resource.split("?")[0]);
      }
      for (const chunk of compilation.chunks) chunk.files.forEach((it) => findings.chunks.add(it));
      for (const { name, info } of compilation.getAssets()) {
        if (info.immutable && !/\?|\.map$/.test(name)) findings.hashed.add(name);
      }
      for (const file of [...compilation.entrypoints.values()].flatMap((it) => it.getFiles())) {
        if (!/\.css($|\?)/.test(file)) findings.entries.add(file.split("?")[0]);
      }
      findings.report({
        ...project,
        prefixes: [...new Set([...project.prefixes, ...definitions.prefixes])],
        dir,
        defines,
      });
      emitting.delete(compiler);
      emitted.add(dir);
      if (emitting.size > 0) return;
      emitted.forEach(session.complete);
      emitted.clear();
    });
  }
}

/**
 * A library's reads are for whoever bundles it. A micro-frontend is built as a library too, but has
 * a page, or is for SystemJS.
 * @param {Compiler} compiler
 */
function isLibrary({ options: { output, entry, plugins } }) {
  const libraries = [output, ...Object.values(entry)].flatMap((it) => it.library ?? []);
  const hasPage = plugins.some((it) => it && it.constructor.name === "HtmlWebpackPlugin");
  return !hasPage && libraries.some((it) => it.type !== "system");
}

/**
 * The cache on disk outlives a build, and plain builds must not find our modules in it.
 * @param {Compiler} compiler
 */
function separateCache({ options: { cache } }) {
  if (typeof cache !== "object" || cache.type !== "filesystem") return;
  cache.cacheLocation += "-unbake";
  // What we make of a module depends on our own code too.
  const own = [
    "../../core/code.cjs",
    "../../core/runtime.cjs",
    "./definitions.cjs",
    "./choices.cjs",
  ];
  const hash = require("node:crypto").createHash("sha256");
  for (const file of own) hash.update(require("node:fs").readFileSync(require.resolve(file)));
  hash.update(String(session.settings().bake));
  cache.version += `|unbake-${hash.digest("hex")}`;
}

module.exports = UnbakePlugin;
