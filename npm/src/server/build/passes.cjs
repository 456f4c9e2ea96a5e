// Runs pass.cjs, and keeps what all passes have asked and used.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { deserialize } = require("node:v8");
const { readJson } = require("../../core/files.cjs");
const { sha256 } = require("../../core/values.cjs");
const { ask } = require("../child.cjs");
const { heardIn } = require("./running.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Files } from "../pages/renderer.cjs" */
/** @import { Page, PagesRecord } from "../types.js" */
/** @import { Result, Task } from "./pass.cjs" */
/** @typedef {Result & { filesOf(page: Page): Files | undefined }} Pass */

class Passes {
  /** @type {Record<string, string>} */
  #heard = {};
  /** @type {Record<string, string>} */
  #asked = {};
  /** @type {Result["uses"]} */
  uses = [];

  /**
   * @param {Task["build"]} build
   * @param {string} scratch
   * @param {Env} env The build's values.
   */
  constructor(build, scratch, env) {
    this.build = build;
    this.scratch = scratch;
    this.env = env;
    for (const { request, file } of heardIn(scratch)) this.#heard[sha256(request)] ??= file;
  }

  /**
   * Renders `pages` in this order, in a new process.
   * @param {Page[]} pages
   * @param {{ stored: PagesRecord, absent: string[] }} [start] Renders as a start would.
   * @returns {Pass}
   */
  run(pages, start) {
    const out = fs.mkdtempSync(path.join(this.scratch, "pass-"));
    const without = Object.fromEntries(start?.absent.map((name) => [name, undefined]) ?? []);
    /** @type {Task} */
    const task = { build: this.build, pages, out, heard: this.#heard, stored: start?.stored };
    /** @type {Result} */
    const result = ask(require.resolve("./pass.cjs"), { ...this.env, ...without }, task);
    Object.assign(this.#heard, result.asked);
    Object.assign(this.#asked, result.asked);
    this.uses = this.uses.concat(result.uses);
    /** @param {Page} page */
    const filesOf = (page) => {
      const file = path.join(out, sha256(page.path));
      return fs.existsSync(file) ? deserialize(fs.readFileSync(file)) : undefined;
    };
    return { ...result, filesOf };
  }

  *exchanges() {
    for (const file of Object.values(this.#asked)) yield readJson(file);
  }
}

module.exports = { Passes };
