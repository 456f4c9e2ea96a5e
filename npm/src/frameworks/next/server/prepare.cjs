// Works out what a start's values change in a build. That runs the app's code, so it happens in a
// process of its own, as in a build: the server inherits none of its state, and none of our hooks.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { readJson } = require("../../../core/files.cjs");
const { Problem } = require("../../../core/problem.cjs");
const { setVariables } = require("../../../core/values.cjs");
const { childEnv } = require("../../../server/child.cjs");
const { changed } = require("../../../server/replay/seen.cjs");
const { asBuilt, staleRoutes } = require("./changes.cjs");

/** @import { Build, Env, Prepared } from "./types.js" */
/** @import { Task } from "../replay/main.cjs" */

/** The base path that `--base-path` asks for. */
const WANTED_BASE = "UNBAKE_BASE_PATH";

/**
 * Opens the build in `dir`, and completes this process's variables as its server will have them.
 * @param {string} dir
 * @param {Env} given The environment before Next.js loaded .env files into it.
 * @param {string} [next] Next.js's `dist` folder.
 * @returns {Build}
 */
function open(dir, given, next) {
  const settings = readJson(path.join(dir, ".unbake/next/settings.json"));
  const root = path.resolve(dir, settings.root);
  next ??= path.join(require.resolve("next/package.json", { paths: [root] }), "../dist");
  // `unbake run` has set these already. Without it, the build runs with what it saw.
  const { vars } = readJson(path.join(dir, ".unbake/manifest.json"));
  for (const [name, { default: seen }] of Object.entries(vars)) {
    if (seen && given[name] === undefined) process.env[name] = given[name] = seen.value;
  }
  // Next.js does this once, and in standalone output only after us.
  require(require.resolve("@next/env", { paths: [next] })).loadEnvConfig(root, false);
  // It expands `$` in a variable that a .env file also names, even if it comes from elsewhere.
  for (const [name, value] of Object.entries(given)) {
    if (value?.includes("$")) process.env[name] = value;
  }
  return { dir, root, next, settings };
}

/**
 * @param {Task} task
 * @param {Env} env
 * @returns {Buffer} The serialized result.
 */
function replay(task, env) {
  const { output, signal, error } = require("node:child_process").spawnSync(
    process.execPath,
    [path.join(__dirname, "../replay/main.cjs")],
    {
      input: JSON.stringify(task),
      env: childEnv(env),
      // What the app logs is for a build's log. Its errors come with the problem.
      stdio: ["pipe", "ignore", "pipe", "pipe", "pipe"],
      maxBuffer: Infinity,
    },
  );
  const [, , logged, result, problem] = output ?? [];
  if (problem?.length) {
    const { message, hint } = JSON.parse(String(problem));
    throw new Problem(message, hint);
  }
  if (result?.length && !signal) return result;
  const cause = error?.message ?? (signal ? `it got ${signal}` : String(logged).trim());
  throw new Problem(
    `the process that applies the new values ended early: ${cause}`,
    "check that the build was copied whole, and that the server has the memory to render its pages",
  );
}

/**
 * @param {Build} build
 * @param {object} [options]
 * @param {boolean} [options.keepsConfig] Whether it is too late to change what next.config gave.
 * @param {string} [options.cache] A folder that belongs to this environment, and can be written to.
 * @returns {Prepared}
 */
function prepare(build, { keepsConfig = false, cache } = {}) {
  const { settings } = build;
  const wantedBase = process.env[WANTED_BASE];
  const causes = keepsConfig ? [] : changed(settings.seen, process.env, settings.configUses);
  let prepared = asBuilt(settings);
  const isSame =
    causes.length === 0 &&
    (wantedBase ?? settings.basePath) === settings.basePath &&
    staleRoutes(settings, { ...process.env, ...prepared.derived }).size === 0;

  if (!isSame) {
    const { deserialize } = require("node:v8");
    // The format of the file is Node's.
    const kept = cache && path.join(cache, `prepared-${process.versions.node}`);
    if (kept && fs.existsSync(kept)) {
      prepared = { ...deserialize(fs.readFileSync(kept)), rendered: 0 };
    } else {
      const bytes = replay({ build, causes, wantedBase }, process.env);
      prepared = deserialize(bytes);
      if (kept) keep(kept, bytes);
    }
  }
  setVariables(prepared.derived);
  return prepared;
}

/** @type {(file: string, bytes: Buffer) => void} */
function keep(file, bytes) {
  // Replicas that share the folder must not read half of it.
  const temporary = `${file}.${Math.random().toString(36).slice(2)}`;
  try {
    fs.writeFileSync(temporary, bytes);
    fs.renameSync(temporary, file);
  } catch {
    // A full disk costs the next start its time, and no more.
    fs.rmSync(temporary, { force: true });
  }
}

module.exports = { open, prepare, replay };
