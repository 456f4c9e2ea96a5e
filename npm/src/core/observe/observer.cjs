// The process that index.cjs starts. It reads a task from its input, and answers on descriptor 3.
"use strict";

const fs = require("node:fs");
const { parseEntries } = require("../defaults.cjs");
const { onEnvFile, withChanges } = require("../environment.cjs");
const { setVariables } = require("../values.cjs");
const { analyse } = require("./analysis.cjs");
const { Candidates } = require("./candidates.cjs");
const { confine } = require("./effects.cjs");
const { forget } = require("./fresh.cjs");
const { Witness, isConfig, isOwn } = require("./witness.cjs");

/** @import { Env } from "../defaults.cjs" */
/** @import { Snapshot } from "./analysis.cjs" */

/**
 * What an adapter's `resolver(details)` returns.
 * @typedef {object} Resolver
 * @property {() => Promise<Snapshot>} resolve Runs the config once.
 * @property {() => string[]} [drivers] Files of the packages that must also run again for that.
 * @property {boolean} [hasModules] Whether it loads ES modules that must run again.
 */

/** @type {import("./index.cjs").Task & { argv: string[], read: string[] }} */
const task = JSON.parse(fs.readFileSync(0, "utf8"));
const { writeSync, readFileSync } = fs;
const exit = process.exit.bind(process);
const shell = { ...process.env };
const folder = process.cwd();
const verifying = require("../session.cjs").settings().changes;

/** @type {(error: unknown) => void} */
let fail = () => {};
/** @type {Env} */
let changes = {};

/**
 * One run of the config. It may end in any way: with a throw, an exit, or by never getting there.
 * @param {Resolver} resolver
 * @param {Env} values
 * @returns {Promise<Snapshot>}
 */
async function run(resolver, values) {
  changes = { ...verifying, ...values };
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
    // What a failed run still has to say must not end the next one.
    await new Promise(setImmediate);
  }
}

async function main() {
  confine(task.answers);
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
  const filed = new Map(inFiles.map(([name, [value]]) => [name, value]));
  const candidates = new Candidates({ ...Object.fromEntries(filed), ...task.env }, filed, task);
  const readers = [...witness.readers, ...witness.loaders];
  const loaded = Object.keys(require.cache).filter(isOwn);
  /** @type {string[]} */
  const files = [];
  for (const file of new Set([...task.files, ...readers, ...loaded])) {
    if (file.startsWith(task.bundler) || /\.(json|node)$/.test(file) || !fs.existsSync(file))
      continue;
    const text = readFileSync(file, "utf8");
    if (!isConfig(file) && !candidates.hasSettingIn(text)) continue;
    files.push(file);
    candidates.addMentions(text);
  }
  const drivers = resolver.drivers?.() ?? [];
  const isModule = (/** @type {string} */ file) => !require.cache[file] && readers.includes(file);
  const hasModules = Boolean(resolver.hasModules) || files.some(isModule);
  const resolve = (/** @type {Env} */ values) => {
    forget([...files, ...drivers], hasModules);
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
