// The app of a framework that renders on a server or at build time. It runs several Vite builds and
// then assembles its output, so there is one capture for all of them, which ends with the process.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { ENV_FILE } = require("../../core/code.cjs");
const { filesIn, readJson, slashed, write } = require("../../core/files.cjs");
const { Findings } = require("../../core/findings.cjs");
const { framework, frameworks, hooksOf } = require("../../core/frameworks.cjs");
const { Problem } = require("../../core/problem.cjs");
const session = require("../../core/session.cjs");
const { refuseOldRelease } = require("../../core/versions.cjs");
const { allowServerCode, newScratch } = require("../../server/build/running.cjs");
const { observeConfig, viteFolder } = require("./config.cjs");

/** @import { InlineConfig, ResolvedConfig, Rollup } from "vite" */
/** @import { Defines } from "../../core/defines.cjs" */
/** @import { Observed } from "../../core/observe/analysis.cjs" */
/** @import { Env } from "../../core/values.cjs" */
/** @import { Output } from "../../server/types.js" */

/**
 * What `frameworks/ID/index.cjs` exports. Each may throw a `Problem`, which refuses the build.
 * @typedef {object} Hooks
 * @property {(app: App) => Output} output Called as the process ends.
 * @property {(app: App, config: ResolvedConfig) => void} [configResolved] For each of its builds.
 * @property {(app: App, module: { text: string, id: string, isServer: boolean }) => string | void} [transform]
 *   Turns its own env modules into look-ups. It must keep the lines where they are.
 * @property {(app: App, build: { dir: string, bundle: Rollup.OutputBundle, isServer: boolean }) => void} [written]
 * @property {(app: App, config: InlineConfig) => InlineConfig} [serve] For a dev server within the build.
 * @property {(config: ResolvedConfig) => Promise<object> | object} [options] Its own settings, for the observer.
 * @property {(app: App, config: ResolvedConfig) => Parameters<Defines["learn"]>[0] | void} [observe]
 *   In place of the observation of Vite's config.
 * @property {Record<string, (original: Wrapped, module: string) => Wrapped>} [wraps] For each function
 *   that its description lists, what takes its place. `module` is the URL of the module that has it.
 * @property {string[]} [configFiles] Its own, without their extensions.
 * @property {RegExp} [ownDefinitions] Those of `define` that it makes from its settings.
 * @property {boolean} [hasSeparateEntries] Whether each script for browsers may be all that a page loads.
 */

/** @typedef {(...parameters: any[]) => any} Wrapped */

const EXTENSIONS = [".ts", ".js", ".mts", ".mjs"];
const OTHER_HOSTS = /^(?:vite-plugin-)?(cloudflare|netlify|vercel)\b/i;
const NAMES = /\b[A-Z][A-Z\d]*(?:_[A-Z\d]+)+\b|(?<=\benv\??\.|\benv\[["'`])[A-Z]\w*/g;

/** @type {App | undefined} */
let current;

class App {
  /** @type {Set<string>} The names whose look-ups are in the server's final code. */
  lookedUp = new Set();
  /** @type {Set<string>} The names that the app's own server code may read from `process.env`. */
  named = new Set();
  /** @type {string[]} */
  prefixes = [];
  /** @type {string[] | undefined} Highest first. Vite's, unless the framework says otherwise. */
  envFiles;
  /** @type {Defines | undefined} Of its first build, unless the framework has made them. */
  defines;
  /** @type {string[]} The pages that Vite itself made for browsers, inside its output folder. */
  htmlEntries = [];
  /** The folder of Vite's package. */
  vite = "";
  isRefused = false;
  /** @type {Map<string, string>} */
  #kept = new Map();
  #isWritten = false;

  /**
   * @param {string} id
   * @param {string} root The project's folder.
   */
  constructor(id, root) {
    session.ensureSession();
    this.id = id;
    this.root = root;
    /** @type {Hooks} */
    this.hooks = hooksOf(id);
    this.findings = new Findings(root);
    this.scratch = newScratch();
    const { name, packages } = framework(id);
    this.version = packages.map((it) => this.versionOf(it)).find(Boolean) ?? "";
    this.label = `${name} ${this.version}`.trim();
    refuseOldRelease(this.label);
    // Before a listed plugin's session ends.
    process.prependListener("exit", (code) => {
      if (code === 0 && this.#isWritten) this.guarded(() => this.#finish());
    });
  }

  /** @param {string} name Of a package that the project has installed. */
  versionOf(name) {
    for (let dir = this.root; ; dir = path.dirname(dir)) {
      const file = path.join(dir, "node_modules", name, "package.json");
      if (fs.existsSync(file)) return String(readJson(file).version);
      if (dir === path.dirname(dir)) return undefined;
    }
  }

  /**
   * After a refusal the build goes on, and nothing more is changed in it.
   * @type {<T>(work: () => T) => T | undefined}
   */
  guarded(work) {
    try {
      return this.isRefused ? undefined : work();
    } catch (error) {
      const hint = "this is a fault of unbake: build without it, and do not deploy this output";
      const problem = /** @type {Problem} */ (error);
      const isKnown = error instanceof Problem;
      session.refuse(
        this.root,
        isKnown ? problem.message : String(problem.stack),
        problem.hint ?? hint,
      );
      this.isRefused = true;
      return undefined;
    }
  }

  /**
   * For an internal that an adapter relies on, and does not find.
   * @param {string} part
   */
  lacks(part) {
    return new Problem(
      `unbake does not know this build of ${this.label}: ${part} is not where it was`,
      "update unbake, or try another release of the framework; do not deploy this output",
    );
  }

  /** @param {string} what Such as `the adapter for Vercel`. */
  isForOtherHost(what) {
    return new Problem(
      `this build of ${this.label} uses ${what}, whose output unbake cannot start or serve`,
      "build for Node or as a static site, or build for that host without unbake",
    );
  }

  /**
   * Must be called from a hook, with Vite on the stack.
   * @param {ResolvedConfig} config
   * @param {{ prefixes: string[], envFiles: string[], env: Env }} environment
   * @param {Defines} defines
   */
  configResolved(config, environment, defines) {
    this.defines = defines;
    this.envFiles ??= environment.envFiles;
    this.vite ||= viteFolder();
    this.prefixes = [...new Set([...this.prefixes, ...environment.prefixes])];
    const other = config.plugins.map((it) => OTHER_HOSTS.exec(it.name)?.[1]).find(Boolean);
    if (other) throw this.isForOtherHost(`the Vite plugin of ${other}`);
    this.hooks.configResolved?.(this, config);

    const names = this.hooks.configFiles ?? [];
    const files = names.flatMap((name) =>
      EXTENSIONS.map((end) => path.join(this.root, name + end)),
    );
    const scopes = framework(this.id).packages.map((it) => `/node_modules/${it.split("/")[0]}/`);
    const observed = this.hooks.observe
      ? this.hooks.observe(this, config)
      : observeConfig(
          config,
          { ...environment, prefixes: this.prefixes },
          {
            files: files.filter(fs.existsSync),
            isFrameworks: (file) => scopes.some((scope) => slashed(file).includes(scope)),
          },
        );
    if (observed && !("failure" in observed)) this.#keepOwnSettings(observed);
    defines.learn(observed ?? undefined);
  }

  /**
   * A framework has used its settings in more places than the definitions that pass them on.
   * @param {Observed} observed
   */
  #keepOwnSettings({ base, passed, computed }) {
    const isBase = "it is the base path, which the framework compiles in";
    if (base) this.findings.fix(base.name, isBase, true);
    for (const [key, { name }] of Object.entries(passed)) {
      if (!this.hooks.ownDefinitions?.test(key)) continue;
      delete passed[key];
      computed[`define:${key}`] = [name];
      if (/_BASE(PATH)?(__)?$/.test(key)) this.findings.fix(name, isBase, true);
    }
  }

  /**
   * @param {string} text
   * @param {string} id
   * @param {boolean} isServer
   */
  transform(text, id, isServer) {
    if (isServer) this.noteNames(text, id);
    return this.hooks.transform?.(this, { text, id, isServer }) ?? undefined;
  }

  /**
   * Notes what a module of the server may read from `process.env`.
   * @param {string} text
   * @param {string} id
   */
  noteNames(text, id) {
    if (!path.isAbsolute(id) || id.includes("/node_modules/")) return;
    const mayRead = /\bprocess\b|\$(app\/)?env\/|\bvariables\b/.test(text);
    for (const [name] of mayRead ? text.matchAll(NAMES) : []) this.named.add(name);
  }

  /** @param {{ dir: string, bundle: Rollup.OutputBundle, isServer: boolean }} build */
  written(build) {
    this.#isWritten = true;
    for (const file of build.isServer ? Object.values(build.bundle) : []) {
      if (file.type !== "chunk") continue;
      for (const name of this.findings.lookedUp(file.code)) this.lookedUp.add(name);
    }
    if (build.isServer) this.allowServerCode();
    else this.htmlEntries.push(...Object.keys(build.bundle).filter((it) => it.endsWith(".html")));
    this.hooks.written?.(this, build);
  }

  /**
   * For a server that lists its files during the build, and later sends no others.
   * @param {string} dir The folder for browsers, before that list is made.
   */
  addEnvFile(dir) {
    write(path.join(dir, ENV_FILE), `${this.findings.code.provide()}\n`);
  }

  /** Must come before any of the app's server code runs. */
  allowServerCode() {
    allowServerCode(this.scratch, this.findings.code.global, this.defines?.env ?? process.env);
  }

  /**
   * Keeps a folder that the framework deletes. It is back while `output` and the rehearsal run.
   * @param {string} dir
   */
  keep(dir) {
    const copy = fs.mkdtempSync(path.join(this.scratch, "kept-"));
    fs.cpSync(dir, copy, { recursive: true });
    this.#kept.set(dir, copy);
  }

  #finish() {
    const { findings, defines, prefixes, scratch, lookedUp, named } = this;
    if (!defines) throw this.lacks("its Vite config");
    const gone = [...this.#kept].filter(([dir]) => filesIn(dir, /./).length === 0);
    const remove = () => gone.forEach(([dir]) => fs.rmSync(dir, { recursive: true, force: true }));
    for (const [dir, copy] of gone) fs.cpSync(copy, dir, { recursive: true });
    try {
      const output = this.hooks.output(this);
      if (output.renderer) output.renderer.vite ??= this.vite;
      const assets = output.assets ?? output.server?.public ?? "";
      output.shells = this.htmlEntries.map((name) => path.posix.join(assets, name));
      const build = { framework: this.id, bundler: this.label, envFiles: this.envFiles ?? [] };
      const parts = { ...build, findings, defines, prefixes, scratch, lookedUp, named };
      require("../../server/build/finish.cjs").finish({ ...parts, rehearsed: remove }, output);
    } finally {
      remove();
    }
  }
}

/**
 * The app that this process builds, from now on. For a framework that shows itself before Vite runs.
 * @type {(id: string, root: string) => App}
 */
const beginApp = (id, root) =>
  current?.id === id && current.root === root ? current : (current = new App(id, root));

/** @type {(options: unknown) => Promise<string[]>} */
async function pluginNames(options) {
  const given = /** @type {any} */ (await options);
  if (Array.isArray(given)) return (await Promise.all(given.map(pluginNames))).flat();
  return given?.name ? [given.name] : [];
}

/**
 * The id of the framework that has one of these plugins.
 * @param {string[]} names
 */
const frameworkWith = (names) =>
  frameworks().find(([, it]) => it.vitePlugins?.some((name) => names.includes(name)))?.[0];

/**
 * The app that a build is part of, if any. A framework's further builds, as of a service worker, need
 * not have its plugin.
 * @param {import("vite").UserConfig} config
 */
async function appOf(config) {
  const id = frameworkWith(await pluginNames(config.plugins));
  if (id && id !== current?.id) return beginApp(id, path.resolve(config.root ?? ""));
  return current;
}

const currentApp = () => current;

module.exports = { App, appOf, beginApp, currentApp, frameworkWith };
