// One run of the application builder.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { framework } = require("../../bundlers/esbuild/attach.cjs");
const { Capture } = require("../../bundlers/esbuild/capture.cjs");
const { Definitions } = require("../../bundlers/esbuild/definitions.cjs");
const { Sources } = require("../../bundlers/esbuild/sources.cjs");
const { ENV_FILE } = require("../../core/code.cjs");
const { Defines } = require("../../core/defines.cjs");
const { slashed, write } = require("../../core/files.cjs");
const { Findings, baseKind } = require("../../core/findings.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const session = require("../../core/session.cjs");
const { followingDefines } = require("./defines.cjs");
const { Environments } = require("./environment.cjs");
const { NgxVariables } = require("./ngx-env.cjs");
const { PREFIX, Settings } = require("./settings.cjs");

/** @import { BuildOptions } from "esbuild" */
/** @import { NgxEnv, Options, Result } from "./types.js" */

/** The builder's `BuildOutputFileType`s for browsers. */
const FOR_BROWSERS = [0, 1];

class App {
  /** @type {Set<string>} */
  warnings = new Set();
  /** @type {Result["outputFiles"]} */
  files = [];
  /** The builder's steps that did not run, or not with the arguments that we know. */
  unseenSteps = new Set(["executePostBundleSteps"]);

  /**
   * @param {Options} options
   * @param {{ home: string, version: string, ngxEnv?: NgxEnv }} builder
   */
  constructor(options, { home, version, ngxEnv }) {
    const { workspaceRoot: root, outputOptions } = options;
    this.options = options;
    this.version = version;
    this.site = path.join(outputOptions.base, outputOptions.browser);
    this.findings = new Findings(root, { folder: options.projectRoot });
    this.defines = new Defines({ ...process.env }, this.findings.code);
    this.sources = new Sources(root, outputOptions.base);
    this.settings = new Settings(this.findings);
    this.environments = new Environments(this, home);
    this.ngxEnv = ngxEnv && new NgxVariables(this, ngxEnv);
    this.own = ngxEnv ? new Map() : followingDefines(this);

    this.server = options.serverEntryPoint
      ? new (require("./prerender.cjs").ServerCode)(this, home)
      : undefined;

    const { defines, sources, own, environments } = this;
    /** @param {BuildOptions} it */
    const isServer = (it) => it.outExtension?.[".js"] === ".mjs";
    /** @type {Capture} */
    const capture = new Capture(this.findings, {
      writesPages: true,
      definitions: ({ define = {} }, esbuild) =>
        new Definitions(define, { capture, defines, sources, esbuild, own }),
      wrap: (plugin) => (plugin.name === "angular-compiler" ? environments.around(plugin) : plugin),
      isServer,
      built: (it, metafile) => {
        environments.inspect(metafile, it.entryNames === "worker-[hash]");
        if (isServer(it)) this.server?.inspect(metafile);
      },
    });
    this.capture = capture;
  }

  /**
   * Whether `expression` reads a variable by itself.
   * @param {string} expression
   */
  isVariable(expression) {
    const owners = this.ngxEnv?.owners ?? [];
    return owners.includes(expression) || expression in (this.options.define ?? {});
  }

  /** @param {() => Promise<Result>} execute */
  async build(execute) {
    const result = await framework.run(this.capture, execute);
    this.files = result.outputFiles.filter((it) => FOR_BROWSERS.includes(it.type));
    return result;
  }

  /** The file from which workers get their values, as an asset: the service worker then lists it. */
  envAsset() {
    const { code } = this.findings;
    const source = path.join(process.env.UNBAKE_CAPTURE ?? "", `${code.global}-${process.pid}.js`);
    write(source, `${code.provide()}\n`);
    return { source, destination: ENV_FILE };
  }

  /** The folder of each language, which is empty or ends in a slash. */
  get folders() {
    const { shouldInline, inlineLocales } = this.options.i18nOptions;
    return shouldInline ? [...inlineLocales].map((it) => this.folderOf(it)) : [""];
  }

  /** @param {string} [locale] */
  folderOf(locale = "") {
    const { shouldInline, flatOutput, locales } = this.options.i18nOptions;
    const name = shouldInline && !flatOutput && locales[locale].subPath;
    return name ? `${name}/` : "";
  }

  /** The builder has renamed and copied what esbuild made, so the names are taken from its result. */
  #listFiles() {
    const { findings } = this;
    const [hashed, entries, chunks] = [findings.hashed, findings.entries, findings.chunks].map(
      (it) => new Set(it),
    );
    for (const set of [findings.hashed, findings.entries, findings.chunks]) set.clear();
    for (const file of this.files) {
      const name = slashed(file.path);
      const own = name.slice(
        Math.max(...this.folders.map((it) => (name.startsWith(it) ? it.length : 0))),
      );
      // Its chunk optimizer spells hashes in another way.
      const isOptimized = /-[\w-]{8}\.js$/.test(own) && !chunks.has(own);
      const isHashed = hashed.has(own) || isOptimized || /-[A-Z\d]{8}\.(?!map$)\w+$/.test(own);
      findings.emitted({ name, isHashed, isEntry: entries.has(own) && !own.startsWith("worker-") });
      if (/\.(js|css)$/.test(name)) findings.chunks.add(name);
    }
  }

  /** What look-ups give in this build. A plain one takes no notice of a setting's variable. */
  values() {
    const defaults = [...this.settings.all].map(([name, { text }]) => [name, text]);
    return { ...this.defines.env, ...Object.fromEntries(defaults) };
  }

  report() {
    const { findings, defines, ngxEnv, site, server, settings } = this;
    if (!fs.existsSync(site)) return;
    this.#listFiles();
    this.environments.fixInWorkers();
    const used = [findings.shipped, findings.fixed, this.capture.onServer];
    for (const [name, { text }] of settings.all) {
      const isListed = used.some((it) => it.has(name)) || findings.baked.has(name);
      if (isListed) settings.describe(name);
      if (isListed && text !== undefined) defines.env[name] = text;
      else delete defines.env[name];
    }
    const theirs = ngxEnv?.prefixes ?? [];
    const build = {
      framework: "angular",
      bundler: `Angular ${this.version}`,
      prefixes: hasPrefix(PREFIX, theirs) ? theirs : [PREFIX, ...theirs],
      envFiles: ngxEnv?.files ?? [],
      defines,
      warnings: [...this.warnings],
    };
    if (server?.isShipped) return server.report(build);
    // Every URL is relative to `<base href>`, which the binary moves.
    if (baseKind("", site) !== "never")
      findings.base = { prefix: "./", spelled: "", trailingSlash: true };
    findings.report({ ...build, dir: site });
    session.complete(site);
  }
}

module.exports = { App };
