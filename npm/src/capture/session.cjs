// The folder through which the adapters and the binary talk. The binary writes session.json into
// it, and reads the reports once the build command has ended.
"use strict";

const fs = require("node:fs");
const path = require("node:path");

/**
 * @typedef {object} Settings
 * @property {Record<string, { value: string, required: boolean }>} standIns By declared variable.
 * @property {string[]} injected The stand-ins that the binary has put into the environment.
 * @property {string[]} bake The variables to compile in, as the plain bundler does.
 * @property {string | null} dir The site's folder, if the user named it.
 */

/** The environment as it was before any framework loaded its .env files into it. */
const shell = { ...process.env };

/** @returns {Settings} */
function settings() {
  const file = path.join(process.env.UNBAKE_CAPTURE ?? "", "session.json");
  return process.env.UNBAKE_CAPTURE && fs.existsSync(file)
    ? JSON.parse(fs.readFileSync(file, "utf8"))
    : { standIns: {}, injected: [], bake: [], dir: null };
}

const standIns = () => settings().standIns;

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
  process.on("exit", (code) => {
    if (code === 0 && fs.readdirSync(dir).length > 0) {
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
 * @param {string[]} [output.warnings]
 */
function report(output) {
  const name = `report-${process.hrtime.bigint().toString().padStart(20, "0")}-${process.pid}.json`;
  fs.writeFileSync(path.join(process.env.UNBAKE_CAPTURE ?? "", name), JSON.stringify(output));
}

module.exports = { ensureSession, report, settings, shell, standIns };
