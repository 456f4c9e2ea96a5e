// Renders pages with this process's values. Files, commands and backends answer from the record, as
// they did during the build.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { Problem, some } = require("../../core/problem.cjs");
const { missingFileProblem, replayFiles } = require("../replay/files.cjs");
const { ReplayContext } = require("../replay/context.cjs");
const { LIST, REBUILD, hashOf, loadRenderer } = require("./renderer.cjs");

/** @import { Page, PagesRecord } from "../types.js" */
/** @import { Files } from "./renderer.cjs" */

const OTHER_LIST = "a start can neither add nor remove a page";
const MISSING_PACKAGE = /Cannot find (?:(?:module|package) '([^']{1,500})'|native binding)/;
const MISSING_FILE = /Failed to load (external module|chunk)|ERR_DLOPEN|\bE(NOENT|ACCES|ROFS)\b/;

/**
 * Turns a render's error into a `Problem` with a hint. The hint blames the start's values only if a
 * rebuild would fail with them too.
 * @param {any} error
 * @param {{ failsOutsideBuild?: boolean }} page
 * @param {string[]} absent The secrets for which the page may have got a dummy.
 */
function explainFailure(error, page, absent) {
  if (error instanceof Problem) return error;
  const message = error instanceof Error ? error.message : String(error);
  const missing = MISSING_PACKAGE.exec(`${message} ${error?.cause?.message}`);
  if (missing) {
    const what = missing[1] ? `\`${missing[1]}\`` : "a native package";
    const hint = `deploy the package in a node_modules folder above the build, or ${REBUILD}`;
    return new Problem(`it needs ${what}, which is not here`, hint);
  }
  if (MISSING_FILE.test(message)) {
    return new Problem(message, `deploy the file that is missing with the build, or ${REBUILD}`);
  }
  if (page.failsOutsideBuild) {
    return new Problem(message, `it fails outside the build with any values, so ${REBUILD}`);
  }
  if (error?.needsRebuild) return new Problem(message, REBUILD);
  const secrets = absent.length > 0 ? `, or set ${some(absent)} if the page now needs that` : "";
  return new Problem(message, `the app's own code fails with these values: correct them${secrets}`);
}

/**
 * @param {{ dir: string, store: string }} build Its folder, and the folder of its record.
 * @param {PagesRecord} record
 * @param {(request: string) => any} [live] In a rehearsal, answers the requests and commands that
 *   the record leaves out.
 * @returns {(page: Page) => Promise<Files>} Throws a `Problem` if a page cannot be rendered.
 */
function replayer({ dir, store }, record, live) {
  const root = path.resolve(dir, record.root);
  if (fs.existsSync(root)) process.chdir(root);
  const context = new ReplayContext({ store, root, seen: record.seen, live });
  replayFiles({ store, root }, record.files, (name) => {
    context.problems.push({ problem: missingFileProblem(name, root, record.files) });
  });
  const lacksCode = () => {
    const problem = new Problem("it loads code that the build's render did not", REBUILD);
    context.problems.push({ problem });
    throw problem;
  };
  /** @type {ReturnType<typeof loadRenderer> | undefined} */
  let loading;

  /** @param {Page} page */
  async function filesOf(page) {
    if (record.failure) throw new Problem(record.failure, REBUILD);
    context.requireSecrets(page.needs);
    const render = await (loading ??= context.watch(() =>
      loadRenderer({ dir, store, root, global: record.global }, { lacksCode }),
    ));
    const files = await context.watch(() => render(page), Boolean(page.toleratesFailure));
    for (const bytes of Object.values(files)) context.refuseDummies(bytes.toString("latin1"));
    if (page.path !== LIST) return files;
    if (hashOf(files) !== record.list) throw new Problem(OTHER_LIST, REBUILD);
    return {};
  }

  return (page) =>
    filesOf(page).catch((error) => {
      throw explainFailure(error, page, [...context.secrets.absent.keys()]);
    });
}

module.exports = { OTHER_LIST, REBUILD, explainFailure, replayer };
