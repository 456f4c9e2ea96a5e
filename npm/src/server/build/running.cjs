// An app's server code also runs during the build, to prerender pages: in the bundler's process,
// its workers and its children. Each of them needs the look-up function, and saves what backends
// answer, so that the rehearsal need not ask again.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { threadId } = require("node:worker_threads");
const { filesIn, readJson, write } = require("../../core/files.cjs");
const { defineLookUp } = require("../look-up.cjs");
const { LARGEST_ANSWER, textOf } = require("../replay/answers.cjs");
const { listen } = require("../../core/network.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Exchange } from "../replay/types.js" */

/** The variable that passes the app's scratch folder to workers and children. */
const FOLDER = "UNBAKE_APP";
/** Saved now, so that our own writes are not recorded as the app's. */
const { writeFileSync } = fs;
let count = 0;

/** A folder for what one app's build needs only while it lasts. */
const newScratch = () => fs.mkdtempSync(path.join(process.env.UNBAKE_CAPTURE ?? "", "app-"));

/**
 * Lets this process, and those that it starts, run the app's server code with the build's values.
 * @param {string} scratch
 * @param {string} global
 * @param {Env} env
 */
function allowServerCode(scratch, global, env) {
  write(path.join(scratch, "values.json"), JSON.stringify({ global, env }));
  fs.mkdirSync(path.join(scratch, "exchanges"), { recursive: true });
  const option = `--require ${JSON.stringify(require.resolve("./worker.cjs"))}`;
  const options = process.env.NODE_OPTIONS ?? "";
  if (!options.includes(option)) process.env.NODE_OPTIONS = `${options} ${option}`;
  process.env[FOLDER] = scratch;
  prepareProcess(scratch);
}

/** @param {string} scratch */
function prepareProcess(scratch) {
  const { global, env } = readJson(path.join(scratch, "values.json"));
  defineLookUp(
    global,
    (name) => env[name],
    () => env,
  );
  listen({
    onAnswer(question, answer) {
      const exchange = { request: textOf(question), headers: question.headers, answer };
      const name = `${process.hrtime.bigint()}-${process.pid}-${threadId}-${count++}.json`;
      if (answer.body.length > LARGEST_ANSWER) return;
      writeFileSync(path.join(scratch, "exchanges", name), JSON.stringify(exchange));
    },
  });
}

/**
 * What backends have answered, in order.
 * @param {string} scratch
 * @returns {Generator<Exchange & { file: string }>}
 */
function* exchangesIn(scratch) {
  for (const file of filesIn(path.join(scratch, "exchanges"), /\.json$/).sort()) {
    yield { ...readJson(file), file };
  }
}

module.exports = { FOLDER, allowServerCode, exchangesIn, newScratch, prepareProcess };
