// Runs pass.cjs. It remembers the answers that each pass got, so that no request is sent twice.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { deserialize } = require("node:v8");
const { sha256 } = require("../../core/values.cjs");
const { timed } = require("../../core/verbose.cjs");
const { runChild } = require("../child.cjs");
const { exchangesIn } = require("./running.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Files } from "../pages/renderer.cjs" */
/** @import { Page, PagesRecord } from "../types.js" */
/** @import { Result, Task } from "./pass.cjs" */
/** @typedef {Result & { filesOf(page: Page): Files | undefined }} Pass */

class Passes {
  /** @type {Record<string, string>} */
  #answerFiles = {};

  /**
   * @param {Task["build"]} build
   * @param {string} scratch
   * @param {Env} env The build's values.
   */
  constructor(build, scratch, env) {
    this.build = build;
    this.scratch = scratch;
    this.env = env;
    for (const { request, file } of exchangesIn(scratch))
      this.#answerFiles[sha256(request)] ??= file;
  }

  /**
   * Renders `pages` in this order, in a new process.
   * @param {Page[]} pages
   * @param {{ build: Task["build"], stored: PagesRecord, absent: string[] }} [start] If given, the
   *   pages are rendered as at a start: from the record `stored`, and without the variables in
   *   `absent`.
   * @returns {Pass}
   */
  run(pages, start) {
    const out = fs.mkdtempSync(path.join(this.scratch, "pass-"));
    // pnpm's scripts set NODE_PATH, through which all of the project's packages are found.
    const absent = start ? [...start.absent, "NODE_PATH"] : [];
    const without = Object.fromEntries(absent.map((name) => [name, undefined]));
    const build = start?.build ?? this.build;
    /** @type {Task} */
    const task = { build, pages, out, answerFiles: this.#answerFiles, stored: start?.stored };
    /** @type {Result} */
    const result = timed(
      `rendering ${pages.length} page(s) ${start ? "as a start would" : "to see what they read"}`,
      () => runChild(require.resolve("./pass.cjs"), { ...this.env, ...without }, task),
    );
    Object.assign(this.#answerFiles, result.asked);
    /** @param {Page} page */
    const filesOf = (page) => {
      const file = path.join(out, sha256(page.path));
      return fs.existsSync(file) ? deserialize(fs.readFileSync(file)) : undefined;
    };
    return { ...result, filesOf };
  }
}

module.exports = { Passes };
