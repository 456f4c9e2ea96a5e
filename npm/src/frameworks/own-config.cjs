// For a framework that has a config file of its own, from which it makes Vite's: what that file does
// with variables.
"use strict";

const { watch } = require("../bundlers/vite/config.cjs");
const { codeOf } = require("../bundlers/vite/reads.cjs");
const { observe } = require("../core/observe/index.cjs");
const { snapshot } = require("../core/observe/snapshot.cjs");
const { isOwn } = require("../core/observe/witness.cjs");

/** @import { App } from "../bundlers/vite/app.cjs" */
/** @import { Read } from "../core/defines.cjs" */
/** @import { Observed, Snapshot } from "../core/observe/analysis.cjs" */
/** @import { Task } from "../core/observe/index.cjs" */

/** Sets the framework's settings apart from Vite's definitions. No expression starts so. */
const SETTING = "#";

/**
 * For a resolver. Settings are written as definitions, so that every variable behind them is traced.
 * @param {object} config
 * @param {Record<string, unknown>} config.settings By the name to give in messages.
 * @param {Record<string, unknown>} [config.data] Settings to which a variable can be passed on.
 * @param {Record<string, unknown>} [config.define] Vite's.
 * @param {unknown} config.dev
 * @returns {Snapshot}
 */
function snapshotOf({ settings, data = {}, define = {}, dev }) {
  const tables = [
    Object.entries(define).map(([key, it]) => [key, codeOf(it)]),
    Object.entries(data).map(([key, it]) => [SETTING + key, JSON.stringify(it)]),
  ].map(Object.fromEntries);
  const all = Object.entries(snapshot({ tables, base: "", options: settings, dev }));
  return Object.fromEntries(
    all.map(([key, it]) => [key.replace(/^option:/, `define:${SETTING}`), it]),
  );
}

class OwnConfig {
  /** @type {Map<string, Read & { built: string | undefined }>} The data that pass a variable on. */
  passed = new Map();
  /** @type {Map<string, string[]>} The variables behind each other setting that has any. */
  computed = new Map();
  /** @type {Observed | { failure: string } | undefined} */
  #result;
  /** @type {Task["answers"]} */
  #answers = {};
  /** @type {string[]} The project's files that asked for the environment. */
  readers = [];

  /** @type {<T>(load: () => Promise<T>) => Promise<T>} */
  async load(load) {
    const watching = watch();
    try {
      return await load();
    } finally {
      this.#answers = watching.stop() ?? {};
      const { readers, loaders } = watching.witness ?? { readers: [], loaders: [] };
      this.readers = [...new Set([...readers, ...loaders])].filter(isOwn);
    }
  }

  /**
   * Runs the config again, once.
   * @param {App} app
   * @param {Pick<Task, "resolver" | "details" | "bundler" | "files">} task
   * @returns What concerns Vite's definitions. Nothing if the config uses no variable.
   */
  observe({ defines, prefixes }, task) {
    if (this.#result || this.readers.length === 0) return this.#result;
    const result = observe({ ...task, env: defines?.env ?? {}, prefixes, answers: this.#answers });
    if ("failure" in result) return (this.#result = result);
    for (const [key, read] of Object.entries(result.passed)) {
      if (!key.startsWith(SETTING)) continue;
      this.passed.set(key.slice(SETTING.length), { ...read, built: result.control[key] });
      delete result.passed[key];
    }
    for (const [key, names] of Object.entries(result.computed)) {
      if (!key.startsWith(`define:${SETTING}`)) continue;
      this.computed.set(key.slice(`define:${SETTING}`.length), names);
      delete result.computed[key];
    }
    return (this.#result = result);
  }
}

module.exports = { OwnConfig, snapshotOf };
