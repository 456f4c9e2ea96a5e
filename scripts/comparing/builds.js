// Builds the app, and moves the output into a folder of its own, as a deployment would.

import fs from "node:fs";
import path from "node:path";
import { binary, launch } from "../../tests/support/commands.js";
import { CannotCompare } from "./options.js";

/** @import { Options, Values } from "./options.js" */
/**
 * @typedef {object} Build
 * @property {string} root The deployed copy: the output, and whatever `--with` names.
 * @property {boolean} succeeded
 * @property {string} log
 * @property {number} seconds
 * @property {number} cpuSeconds
 */

/**
 * Runs `command` in the app's folder, with only `env`, `PATH` and `HOME` set.
 * @param {string[]} command
 * @param {string} cwd
 * @param {Values} env
 */
async function timed(command, cwd, env) {
  const began = performance.now();
  // The last line that `times` prints is the user and system time of the shell's children.
  const script = '"$@" 2>&1; status=$?; times >&2; exit $status';
  const { child, heard, closed } = launch(["sh", "-c", script, "sh", ...command], { cwd, env });
  child.stdin.end();
  const [status] = await closed;
  const [user, system] = [...heard.stderr.matchAll(/(\d+)m([\d.]+)s/g)]
    .slice(-2)
    .map(([, minutes, seconds]) => Number(minutes) * 60 + Number(seconds));
  const seconds = (performance.now() - began) / 1000;
  return { succeeded: status === 0, log: heard.stdout, seconds, cpuSeconds: user + system };
}

/** @type {(from: string, to: string) => void} */
const copy = (from, to) => fs.cpSync(from, to, { recursive: true, verbatimSymlinks: true });

/**
 * @param {Options} options
 * @param {string} root
 */
function deploy({ app, output, extras }, root) {
  fs.rmSync(root, { recursive: true, force: true });
  for (const name of [output, `${output}.unbake`, ...extras]) {
    const [from, to] = [path.join(app, name), path.join(root, name)];
    if (!fs.existsSync(from)) {
      if (name === `${output}.unbake`) continue;
      throw new CannotCompare(`after the build, there is no ${from} to deploy`);
    }
    fs.mkdirSync(path.dirname(to), { recursive: true });
    if (path.basename(name) === "node_modules") fs.symlinkSync(from, to);
    else copy(from, to);
  }
}

/**
 * @param {Options} options
 * @param {string[]} command
 * @param {Values} values
 * @param {string} root
 * @returns {Promise<Build>}
 */
async function build(options, command, values, root) {
  const { app, output, prepare } = options;
  const outputs = [output, `${output}.unbake`].map((name) => path.join(app, name));
  const existing = outputs.find((it) => fs.existsSync(it));
  if (existing) {
    throw new CannotCompare(`${existing} exists, and each build would replace it: move it away`);
  }
  if (prepare) {
    const { succeeded, log } = await timed(["sh", "-c", prepare], app, values);
    if (!succeeded) throw new CannotCompare(`the --prepare command failed:\n${log}`);
  }
  try {
    const result = await timed(command, app, prepare ? {} : values);
    fs.writeFileSync(`${root}.log`, result.log);
    if (result.succeeded) deploy(options, root);
    return { ...result, root };
  } finally {
    // A deployed server must not find its files in the project, nor a build those of the last.
    for (const it of outputs) fs.rmSync(it, { recursive: true, force: true });
  }
}

/**
 * Builds without unbake, unless `root` already holds the build that these arguments would make.
 * @param {Options} options
 * @param {Values} values
 * @param {string} root
 * @returns {Promise<Build>}
 */
export async function buildPlain(options, values, root) {
  const { app, command, prepare, output, extras } = options;
  const recipe = JSON.stringify([app, command, prepare, output, extras, values]);
  const record = `${root}.json`;
  const kept = fs.existsSync(record) && JSON.parse(fs.readFileSync(record, "utf8"));
  if (kept && kept.recipe === recipe) return { ...kept.build, root };

  fs.rmSync(record, { force: true });
  const made = await build(options, command, values, root);
  if (!made.succeeded) throw new CannotCompare(`the build fails without unbake:\n${made.log}`);
  fs.writeFileSync(record, JSON.stringify({ recipe, build: made }));
  return made;
}

/** @type {(options: Options, root: string) => Promise<Build>} */
export function buildCaptured(options, root) {
  const command = [binary, "build", ...options.buildFlags, "--", ...options.command];
  return build(options, command, options.first, root);
}
