// Makes a variable of each leaf of environment.ts, that is, each value in its object that is not itself
// an object. The file's own code runs unchanged. Its export is then copied, with the leaves replaced
// whose variables are set.
"use strict";

const { createRequire } = require("node:module");
const path = require("node:path");
const { splice } = require("../../core/edits.cjs");
const { readText } = require("../../core/files.cjs");
const { compact } = require("../../core/runtime.cjs");
const { escapeRegExp } = require("../../core/text.cjs");
const { passThrough } = require("./exports.cjs");
const { IN_ENVIRONMENTS_FOLDER, environmentIn, mayBeEnvironment } = require("./leaves.cjs");
const { TYPES, nameOf } = require("./settings.cjs");

/** @import { Metafile, Plugin } from "esbuild" */
/** @import TypeScript from "typescript" */
/** @import { App } from "./app.cjs" */

const OF_ONE_CONFIGURATION = /(^|\/)environments\/environment\.[\w-]+\.ts$/;

/**
 * Runs in the app, and returns `environment` with the values from the start. An empty value counts as
 * unset, except for a string.
 * @param {any} environment
 * @param {[keys: string[], convert: Function, text?: string, built?: string][]} leaves
 */
function withValues(environment, leaves) {
  /** @type {(holder: any, keys: string[], change: (original: unknown) => unknown) => unknown} */
  const put = (holder, [key, ...rest], change) => {
    const value = rest.length ? put(Object(holder[key]), rest, change) : change(holder[key]);
    const property = { value, enumerable: true, writable: true, configurable: true };
    const properties = { ...Object.getOwnPropertyDescriptors(holder), [key]: property };
    const copy = Object.create(Object.getPrototypeOf(holder), properties);
    return Object.isFrozen(holder) ? Object.freeze(copy) : copy;
  };
  for (const [keys, convert, text, built] of leaves) {
    if (text === undefined || text === built || (!text && convert !== String)) continue;
    // `JSON.parse` ignores a second argument that is no function.
    environment = put(environment, keys, (original) => convert(text, original));
  }
  return environment;
}

class Environments {
  /**
   * For each environment file: the name of its export, and of the function that puts the start's values
   * into it.
   * @type {Map<string, { exported: string, call: string } | undefined>}
   */
  #found = new Map();
  /**
   * The files that each worker has bundled.
   * @type {string[][]}
   */
  #workers = [];

  /**
   * @param {App} app
   * @param {string} home The builder's package.
   */
  constructor(app, home) {
    this.app = app;
    this.replacements = app.options.fileReplacements ?? {};
    this.load = createRequire(path.join(home, "package.json"));
  }

  /** @returns {typeof TypeScript} */
  get #ts() {
    return this.load("typescript");
  }

  /**
   * Wraps Angular's compiler plugin, so that we edit an environment file after it has been compiled. By
   * then, `fileReplacements` have been applied.
   * @param {Plugin} plugin
   * @returns {Plugin}
   */
  around({ name, setup }) {
    /** @type {Plugin["setup"]} */
    const wrapped = (build) =>
      setup({
        ...build,
        onLoad: (filter, load) =>
          build.onLoad(filter, async (request) => {
            const loaded = await load(request);
            if (!loaded?.contents || !mayBeEnvironment(request.path, this.replacements))
              return loaded;
            const code = Buffer.from(loaded.contents).toString();
            return { ...loaded, contents: this.#edit(request.path, code) };
          }),
      });
    return { name, setup: wrapped };
  }

  /** @type {(file: string, code: string) => string} */
  #edit(file, code) {
    if (!this.#found.has(file)) this.#found.set(file, this.#find(file));
    const found = this.#found.get(file);
    const edits = found ? passThrough(this.#ts, code, found.exported, found.call) : [];
    if (edits.length === 0 && (found || IN_ENVIRONMENTS_FOLDER.test(file))) {
      const source = this.app.findings.relative(this.replacements[file] ?? file);
      this.app.warnings.add(
        `the values in ${source} cannot change at start, because unbake finds no object there: write \`export const environment = { … }\``,
      );
    }
    return splice(code, edits, false).code;
  }

  /** @param {string} file */
  #find(file) {
    const { app, replacements } = this;
    const { tsconfig } = app.options;
    const isVariable = (/** @type {string} */ text) => app.isVariable(text);
    const found = environmentIn(this.#ts, file, { tsconfig, replacements, isVariable });
    if (!found) return undefined;

    const { exported, leaves } = found;
    const rows = leaves.flatMap(({ keys, type, text }) => {
      const [name, key] = [nameOf(keys), keys.join(".")];
      if (app.ngxEnv?.has(name)) return [];
      if (!app.settings.add(name, { key, type, text, file: replacements[file] ?? file })) return [];
      const row = [JSON.stringify(keys), TYPES[type].convert, app.findings.code.lookUp({ name })];
      return `[${[...row, JSON.stringify(text)]}]`;
    });
    return { exported, call: app.capture.nameFor(`o=>(${compact(withValues)})(o,[${rows}])`) };
  }

  /**
   * Finds the uses of an environment file that bypass our edit: a worker's, and a direct import of a
   * file such as environment.prod.ts.
   * @type {(metafile: Metafile, isWorker: boolean) => void}
   */
  inspect({ inputs }, isWorker) {
    const { root } = this.app.findings;
    const own = Object.keys(inputs).filter((it) => !it.includes("node_modules/"));
    if (isWorker) this.#workers.push(own.map((it) => path.resolve(root, it)));
    for (const importer of own.filter((it) => !IN_ENVIRONMENTS_FOLDER.test(`/${it}`))) {
      for (const { path: file } of inputs[importer].imports) {
        if (!OF_ONE_CONFIGURATION.test(file) || this.#found.has(path.resolve(root, file))) continue;
        this.app.warnings.add(
          `${importer} imports ${file}, whose values cannot change at start: import environment.ts`,
        );
      }
    }
  }

  /**
   * Fixes the variables whose leaves a worker reads. Angular bundles a worker without plugins, so it
   * gets environment.ts unedited.
   */
  fixInWorkers() {
    const { findings, settings } = this.app;
    for (const files of this.#workers) {
      for (const [name, { key, file }] of settings.all) {
        if (!files.includes(file)) continue;
        const word = new RegExp(`\\b${escapeRegExp(key.replace(/^.*\./s, ""))}\\b`);
        const reader = files.find(
          (it) => !IN_ENVIRONMENTS_FOLDER.test(it) && it !== file && word.test(readText(it)),
        );
        if (!reader) continue;
        const reason = `a worker reads it in ${findings.relative(reader)}, and Angular changes no file in a worker`;
        findings.fix(name, reason, false);
      }
    }
  }
}

module.exports = { Environments };
