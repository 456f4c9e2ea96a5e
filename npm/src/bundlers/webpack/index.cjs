// The plugin for webpack 4 and 5 and for Rspack, and so for the frameworks that are built on them.
"use strict";

const session = require("../../core/session.cjs");
const { refuseOldRelease, stopBuild } = require("../../core/versions.cjs");
const { captureApp, captureServer } = require("./capture.cjs");
const { originOf, putPluginFirst, tool } = require("./compilers.cjs");
const { isFederationPlugin } = require("./federation.cjs");
const { isPagePlugin } = require("./pages.cjs");
const { describe, refusalOf } = require("./project.cjs");
const { check } = require("./relied-on.cjs");

/** @import { Compiler } from "webpack" */

class UnbakePlugin {
  [Symbol.for("unbake.webpack")] = true;

  /** Whether `unbake build` has added it, and not the config. */
  isAttached = false;

  constructor() {
    if (!session.isObserver) putPluginFirst(tool);
  }

  /** @param {Compiler} compiler */
  apply(compiler) {
    const { options } = compiler;
    if (options.watch || session.isObserver || isDevServer(this.isAttached)) return;
    const isForServer = [options.target].flat().some((it) => /node|electron-main/.test(`${it}`));
    if (this.isAttached && !isForServer && isLibrary(compiler)) {
      return session.report({ root: process.cwd(), manifest: {}, isLibrary: true });
    }
    const dialect = dialectOf(compiler);
    const refusal = refusalOf(dialect);
    if (refusal && this.isAttached) stopBuild(refusal);
    const project = describe(compiler, dialect);
    refuseOldRelease(project.bundler);
    check(dialect, { exports: dialect.exports, compiler });
    if (isForServer) return captureServer(compiler, dialect, project);
    if (options.plugins.indexOf(this) > 0) {
      throw new Error("unbake: list the plugin first, so that it sees what the others define.");
    }
    session.ensureSession();
    captureApp(compiler, dialect, project);
  }
}

/** @param {Compiler} compiler */
function dialectOf(compiler) {
  const known = originOf(compiler)?.dialect;
  if (known) return known;
  if ("rspack" in compiler) throw new Error("unbake: for Rspack, list `unbake/rspack`.");
  if (!compiler.webpack) throw new Error("unbake: list the plugin in the config's `plugins`.");
  return require("./webpack5.cjs").dialect(compiler.webpack);
}

/** @param {boolean} isAttached */
function isDevServer(isAttached) {
  // WEBPACK_SERVE alone proves nothing. Loading webpack-dev-server sets it, even in `docusaurus build`.
  const words = process.argv.slice(1, 3);
  if (process.env.WEBPACK_SERVE && !isAttached && words[1] !== "build") return true;
  if (/\b(rsbuild(\.js)?( dev| -.*)?|rspack(\.js)? dev)$/.test(words.join(" "))) return !isAttached;
  return words.some((it) => /\b(serve|start)(\.js)?$/.test(it));
}

/**
 * A library is left alone: the app that bundles it decides what its reads become. A micro-frontend is
 * often built as a library too, and is known by its page, by Module Federation, or by SystemJS's format.
 * @param {Compiler} compiler
 */
function isLibrary({ options: { output, entry, plugins } }) {
  // In webpack 4 a library is only a name, and its type is `var` unless this says otherwise.
  const { libraryTarget = "var" } = /** @type {{ libraryTarget?: string }} */ (output);
  const libraries = [output, ...Object.values(entry)].flatMap((it) => it.library || []);
  const types = libraries.map((it) => it.type ?? libraryTarget);
  if (libraryTarget !== "var") types.push(libraryTarget);
  return (
    !plugins.some((it) => isPagePlugin(it) || isFederationPlugin(it)) &&
    types.some((type) => type !== "system")
  );
}

module.exports = UnbakePlugin;
