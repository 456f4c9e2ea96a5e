// Makes a copy of next.config that runs without the project, and records which variables it reads
// and what it requests from backends.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readText } = require("../../../core/files.cjs");
const { isAmbient } = require("../../../core/names.cjs");
const { listening } = require("../../../core/network.cjs");
const { textOf } = require("../../../server/replay/answers.cjs");
const { isCredentialFile, keysIn } = require("../../../server/replay/credentials.cjs");
const { NeedsPackage, run } = require("../replay/program.cjs");
const { isPublic } = require("../server/names.cjs");
const { bundle } = require("./config-bundle.cjs");
const { NAMED } = require("./reach.cjs");
const { MENTION } = require("./sources.cjs");

/** @import { Outcome, Watch } from "../replay/program.cjs" */
/** @import { Answer, Question } from "../../../core/network.cjs" */
/** @import { Exchange } from "../../../server/replay/types.js" */
/** @import { Program } from "../replay/types.js" */
/** @import { Env } from "../server/types.js" */

const MORE_KEYS = ["rewrites", "redirects", "headers", "output", "turbopack", "transpilePackages"];
const MOST_PACKAGES = 8;

/** @param {string} name */
const isVariable = (name) => /^[A-Z]\w*$/.test(name) && !isAmbient(name);

class Config {
  /**
   * The variables that the config reads.
   * @type {Set<string>}
   */
  reads = new Set();
  /**
   * The copy, and its outcome with the build's values. Unset if the config cannot read variables,
   * or if `failure` is set.
   * @type {{ program: Program, built: Outcome } | undefined}
   */
  copy;
  /** Why there is no copy. */
  failure = "";
  /** The source of next.config, and of the project's files that it imports. */
  text = "";
  /**
   * The sample values that the config was given, because it does not work without those variables.
   * @type {Record<string, string>}
   */
  usedSamples = {};
  /**
   * The config's requests with the build's values, and their answers.
   * @type {Map<string, Exchange & { answer: Answer }>}
   */
  exchanges = new Map();
  /** @type {Record<string, string>} */
  #samples = {};

  /**
   * @param {string} next Next.js's `dist` folder.
   * @param {string} root
   * @param {Env} env
   */
  constructor(next, root, env) {
    this.next = next;
    this.env = env;
    const { CONFIG_FILES } = require(`${next}/shared/lib/constants.js`);
    /** @type {string | undefined} */
    this.file = CONFIG_FILES.map((/** @type {string} */ it) => path.join(root, it)).find(
      fs.existsSync,
    );
  }

  /**
   * @param {Record<string, string>} samples The sample values of the declared variables that are
   *   unset.
   */
  async load(samples) {
    if (!this.file) return;
    this.#samples = samples;
    this.text = readText(this.file);
    const imports = /\brequire\(|\bimport\b(?! type\b)/;
    if (!/env/i.test(this.text) && !imports.test(this.text)) return;
    const { defaultConfig } = require(`${this.next}/server/config-shared.js`);
    const keys = [...Object.keys(defaultConfig), ...MORE_KEYS];
    const packages = new Set(["next/constants", "next/constants.js"]);
    while (!this.copy && !this.failure) {
      try {
        const { code, files } = await bundle(this.next, this.file, packages);
        this.text = files.map(readText).join("\n");
        const keyed = files.find((it) => isCredentialFile(it) || keysIn(readText(it)).length > 0);
        if (keyed) throw new Error(`${path.basename(keyed)} holds a key, which is never stored`);
        const program = { code, keys, root: path.dirname(this.file), calls: {} };
        this.copy = { program, built: await this.#firstRun(program) };
      } catch (error) {
        const isNew = error instanceof NeedsPackage && !packages.has(error.request);
        if (isNew && packages.size < MOST_PACKAGES) packages.add(error.request);
        else this.failure = String(Object(error).message ?? error).split("\n")[0];
      }
    }
    // Without a copy to run, we can only search the source for names.
    const named = this.copy ? [] : (this.text.match(MENTION) ?? []);
    for (const name of named.filter(isVariable)) this.reads.add(name);
  }

  /**
   * Runs `work`, whose requests are sent once each and then answered from memory.
   * @type {<T>(work: () => T) => T}
   */
  withRequestsCached(work) {
    /** @param {Question} question */
    const answer = (question) => {
      const request = textOf(question);
      const sampled = Object.keys(this.usedSamples).find((it) =>
        request.includes(this.usedSamples[it]),
      );
      if (sampled) throw new Error(`it sends a request that needs the real value of ${sampled}`);
      return this.exchanges.get(request)?.answer;
    };
    /** @type {(question: Question, answer: Answer) => void} */
    const onAnswer = (question, answer) => {
      const request = textOf(question);
      this.exchanges.set(request, { request, headers: question.headers, answer });
    };
    return listening({ answer, onAnswer }, work);
  }

  /**
   * Runs the copy with made-up values, which must not leave this process.
   * @param {Env} env
   * @param {(request: string) => Answer | undefined} [find]
   * @returns {Promise<{ built?: Outcome, reads: string[], isRefused: boolean }>}
   */
  async attempt(env, find = (request) => this.exchanges.get(request)?.answer) {
    let isRefused = false;
    const refuse = () => {
      isRefused = true;
      throw new Error("not sent");
    };
    /** @type {Watch & { reads: Set<string> }} */
    const watch = { reads: new Set(), records: "files" };
    const { program } = /** @type {NonNullable<Config["copy"]>} */ (this.copy);
    const built = await listening(
      { answer: (question) => find(textOf(question)) ?? refuse(), connecting: refuse },
      () => run(program, env, watch).catch(() => undefined),
    );
    return { built, reads: this.#counted(watch.reads), isRefused };
  }

  /**
   * The reads that count. A config that copies or lists `process.env` reads every variable. Then
   * only those count that are public, declared or named in its code, whether or not they are set.
   * @param {Set<string>} reads In their order.
   */
  #counted([...reads]) {
    if (!reads.includes("*")) return reads.filter(isVariable);
    const named = this.text.match(NAMED) ?? [];
    const listed = [...reads.filter(isPublic), ...Object.keys(this.#samples), ...named];
    return [...reads.slice(0, reads.indexOf("*")), ...listed].filter(isVariable);
  }

  /**
   * Runs the copy with the build's values. It gets a sample value only if it breaks without one: a
   * sample value for an optional `assetPrefix`, say, would be compiled in.
   * @param {Program} program
   */
  async #firstRun(program) {
    const samples = this.#samples;
    /** @type {Watch & { reads: Set<string> }} */
    const watch = { reads: new Set(), records: "commands" };
    const attempt = () =>
      this.withRequestsCached(() => run(program, { ...this.env, ...this.usedSamples }, watch));
    /**
     * How many routes have `undefined` as their destination or a header's value.
     * @param {Outcome} outcome
     */
    const flaws = ({ routes }) =>
      JSON.stringify(routes, (_, it) => it ?? "undefined").match(
        /"(destination|value)":"undefined/g,
      )?.length ?? 0;
    const score = () =>
      attempt().then(flaws, (error) =>
        error instanceof NeedsPackage ? Promise.reject(error) : Infinity,
      );
    if (Object.keys(samples).length > 0 && (await score()) > 0) {
      this.usedSamples = { ...samples };
      const best = await score();
      for (const name of Object.keys(samples)) {
        delete this.usedSamples[name];
        if ((await score()) > best) this.usedSamples[name] = samples[name];
      }
    }
    const built = await attempt();
    this.reads = new Set(this.#counted(watch.reads));
    return built;
  }
}

module.exports = { Config };
