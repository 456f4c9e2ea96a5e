// The folder through which the adapters and the binary talk. The binary writes session.json into
// it, and reads the reports once the build command has ended.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { timed } = require("./verbose.cjs");

/**
 * @typedef {object} Settings
 * @property {Record<string, { value: string, required: boolean, other?: string }>} samples By
 *   declared variable. `other` also fits the declaration.
 * @property {string[]} injected The sample values that the binary has put into the environment.
 * @property {string[]} bake The variables to compile in, as the plain bundler does.
 * @property {"beside" | "inside" | "off" | null} [renderer] Where the user wants a site's renderer.
 * @property {string | null} dir The site's folder, if the user named it.
 * @property {string[]} [complete] The command that completes an output folder.
 * @property {Record<string, string>} [changes] The other values of a build for `--verify`.
 */

/** The environment as it was before any framework loaded its .env files into it. */
const shell = { ...process.env };
/** Where and how this process was started. Programs change both. */
const [folder, argv] = [process.cwd(), [...process.argv]];

/** Set in the process that runs a config again, where the adapters must keep still. */
const OBSERVER = "UNBAKE_OBSERVER";
const isObserver = OBSERVER in process.env;

/** @type {Settings} */
const NO_SETTINGS = { samples: {}, injected: [], bake: [], dir: null };

/** @returns {Settings} */
function settings() {
  const file = path.join(process.env.UNBAKE_CAPTURE ?? "", "session.json");
  if (!process.env.UNBAKE_CAPTURE || !fs.existsSync(file)) return NO_SETTINGS;
  // The key keeps its old name in the file: the binary and a listed plugin may differ in version.
  const { standIns: samples = {}, ...rest } = JSON.parse(fs.readFileSync(file, "utf8"));
  return { ...rest, samples };
}

const samples = () => settings().samples;

/**
 * Opens a session for a plugin that is listed in a config and runs without `unbake build`. The
 * binary then finishes the capture when the process ends, after every other plugin's last step.
 */
function ensureSession() {
  if (process.env.UNBAKE_CAPTURE) return;
  const { spawnSync } = require("node:child_process");
  const binary = require("../binary.cjs").findBinary();
  if (spawnSync(binary, ["--version"]).status !== 0) {
    throw new Error(
      `unbake: the plugin cannot run \`${binary}\`. Check UNBAKE_BINARY, or start the build ` +
        "with `unbake build -- <command>`.",
    );
  }
  const dir = fs.mkdtempSync(path.join(require("node:os").tmpdir(), "unbake-"));
  process.env.UNBAKE_CAPTURE = dir;
  const complete = [binary, "build", "--complete"];
  fs.writeFileSync(path.join(dir, "session.json"), JSON.stringify({ ...NO_SETTINGS, complete }));
  process.on("exit", (code) => {
    if (code === 0 && fs.readdirSync(dir).length > 1) {
      const finish = spawnSync(binary, ["build", "--finish"], { stdio: "inherit" });
      process.exitCode = finish.status ?? 1;
    }
    fs.rmSync(dir, { recursive: true, force: true });
  });
}

/**
 * Tells the binary about one output. Reports for the same folder are merged.
 * @param {object} output
 * @param {string} [output.dir] The output folder. Without it, this adds to the project's others.
 * @param {string} output.root The project's folder.
 * @param {object} output.manifest Part of .unbake/manifest.json.
 * @param {string} [output.global] The name of the look-up function, and of the data block.
 * @param {string[]} [output.entries] Scripts that start the app. Their pages get the data block.
 * @param {boolean} [output.isRemote] Whether it needs no page, because other apps load it.
 * @param {string[]} [output.warnings]
 * @param {Record<string, object>} [output.values] What to search the output for.
 * @param {string[]} [output.chunks] The scripts and styles that were made of modules.
 * @param {string[]} [output.filled] Texts that hold the build's values on purpose, and that a start replaces.
 * @param {string[]} [output.sources] The files that were bundled, which may spell those out too.
 * @param {Record<string, string>} [output.found] By variable, a place that may hold its value.
 * @param {boolean} [output.isLibrary] Whether this only says that a build was left alone.
 * @param {{ message: string, hint: string }} [output.refusal]
 */
function report(output) {
  const name = `report-${process.hrtime.bigint().toString().padStart(20, "0")}-${process.pid}.json`;
  const [partial, file] = [`.${name}`, name].map((it) =>
    path.join(process.env.UNBAKE_CAPTURE ?? "", it),
  );
  // The binary may be reading the folder, for another app of the same command.
  fs.writeFileSync(partial, JSON.stringify(output));
  fs.renameSync(partial, file);
}

/**
 * Has `unbake build` fail with this error, once the build command has ended.
 * @param {string} root The project's folder.
 * @param {string} message
 * @param {string} hint
 */
const refuse = (root, message, hint) => report({ root, manifest: {}, refusal: { message, hint } });

/**
 * Fills the marks in a folder that has been reported, so that it works at once: whatever runs next
 * may copy, pack or cache it. A problem shows again when the whole command has ended.
 * @param {string} dir
 */
function complete(dir) {
  const [binary, ...words] = settings().complete ?? [];
  if (!binary) return;
  timed(`filling ${dir} with the build's values`, () =>
    require("node:child_process").spawnSync(binary, [...words, dir], { stdio: "ignore" }),
  );
}

/**
 * Whether `dir` has been completed, by a build command that has not ended yet.
 * @param {string} dir
 */
const isUnfinished = (dir) => fs.existsSync(path.join(dir, ".unbake/unfinished.json"));

module.exports = {
  OBSERVER,
  argv,
  complete,
  ensureSession,
  folder,
  isObserver,
  isUnfinished,
  refuse,
  report,
  settings,
  shell,
  samples,
};
