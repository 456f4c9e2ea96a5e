// The process that index.cjs starts. It reads a task from its standard input, and writes the result to
// file descriptor 3, where nothing that the config prints can mix with it.
"use strict";

const fs = require("node:fs");
const { parseEntries } = require("../defaults.cjs");
const { onEnvFile, withChanges } = require("../environment.cjs");
const { setVariables } = require("../values.cjs");
const { analyse } = require("./analysis.cjs");
const { Candidates } = require("./candidates.cjs");
const { blockEffects } = require("./effects.cjs");
const { unloadConfig } = require("./fresh.cjs");
const { Witness, isConfig, isOwn } = require("./witness.cjs");

/** @import { Env } from "../defaults.cjs" */
/** @import { Snapshot } from "./analysis.cjs" */

/**
 * What an adapter's `resolver(details)` returns.
 * @typedef {object} Resolver
 * @property {() => Promise<Snapshot>} resolve Runs the config once.
 * @property {() => string[]} [drivers] Files of the packages that load the config, such as a
 *   command line tool. Those packages are also loaded afresh for each run.
 * @property {boolean} [hasModules] Whether any of the modules to load afresh is an ES module.
 */

/** @type {import("./index.cjs").Task & { argv: string[], read: string[] }} */
const task = JSON.parse(fs.readFileSync(0, "utf8"));
const { writeSync, readFileSync } = fs;
const exit = process.exit.bind(process);
const shell = { ...process.env };
const folder = process.cwd();
const verifyChanges = require("../session.cjs").settings().changes;

/** @type {(error: unknown) => void} Fails the run that is under way. */
let fail = () => {};
/** @type {Env} The values of that run, which also go into each .env file that it reads. */
let changes = {};

/**
 * Runs the config once. Rejects if the config throws, calls `process.exit` or never reaches the bundler.
 * @param {Resolver} resolver
 * @param {Env} values
 * @returns {Promise<Snapshot>}
 */
async function run(resolver, values) {
  changes = { ...verifyChanges, ...values };
  const unset = Object.fromEntries(Object.keys(process.env).map((name) => [name, undefined]));
  setVariables({ ...unset, ...shell, ...values });
  process.chdir(folder);
  process.argv = [...task.argv];
  try {
    return await new Promise((resolve, reject) => {
      fail = reject;
      resolver.resolve().then(resolve, reject);
    });
  } finally {
    // Lets the late errors of a failed run arrive now, so that they do not fail the next run.
    await new Promise(setImmediate);
  }
}

async function main() {
  blockEffects(task.answers);
  onEnvFile((text) => withChanges(text, changes));
  process.exit = (code) => {
    throw new Error(`it exits with status ${code ?? 0}`);
  };
  process.on("uncaughtException", (error) => fail(error));
  process.on("beforeExit", () => fail(new Error("it never gets to the bundler")));

  /** @type {Resolver} */
  const resolver = await require(task.resolver).resolver(task.details, task.bundler);
  const witness = new Witness();
  const control = await run(resolver, {});
  witness.stop();

  const inFiles = [...witness.envFiles.values()].flatMap((text) => [...parseEntries(text)]);
  const entries = new Map(inFiles.map(([name, [value]]) => [name, value]));
  const candidates = new Candidates({ ...Object.fromEntries(entries), ...task.env }, entries, task);
  const readers = [...witness.readers, ...witness.loaders];
  const loaded = Object.keys(require.cache).filter(isOwn);
  /** @type {string[]} */
  const files = [];
  for (const file of new Set([...task.files, ...readers, ...loaded])) {
    if (file.startsWith(task.bundler) || /\.(json|node)$/.test(file) || !fs.existsSync(file))
      continue;
    const text = readFileSync(file, "utf8");
    if (!isConfig(file) && !candidates.namesAppVariable(text)) continue;
    files.push(file);
    candidates.addMentions(text);
  }
  const drivers = resolver.drivers?.() ?? [];
  const isModule = (/** @type {string} */ file) => !require.cache[file] && readers.includes(file);
  const hasModules = Boolean(resolver.hasModules) || files.some(isModule);
  const resolve = (/** @type {Env} */ values) => {
    unloadConfig([...files, ...drivers], hasModules);
    return run(resolver, values);
  };
  return analyse(control, candidates, resolve, task.read);
}

main()
  .catch((error) => ({ failure: String(error?.message ?? error).split("\n")[0] }))
  .then((result) => {
    const bytes = Buffer.from(JSON.stringify(result));
    for (let at = 0; at < bytes.length;) at += writeSync(3, bytes, at);
    exit(0);
  });
