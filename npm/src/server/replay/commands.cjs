// Intercepts the commands that an app runs, such as `git log`. The build records their output, and
// a start replays it, because an image has neither the repository nor the program.
"use strict";

const childProcess = /** @type {any} */ (require("node:child_process"));
const { errorMonitor } = require("node:events");
const path = require("node:path");

/** @import { Printed } from "./types.js" */

/**
 * @typedef {object} Listener
 * @property {(command: string) => Printed | undefined} [answer] The recorded output, if there is
 *   any. Otherwise the command is really run.
 * @property {(command: string, printed: Printed) => void} [onAnswer]
 * @property {(cause: string) => void} [failed]
 */

/** Prints a recorded answer, so that the caller meets a real process, with real streams. */
const ECHO = `const { status, stdout, stderr } = JSON.parse(fs.readFileSync(0));
process.stdout.write(stdout, "latin1"); process.stderr.write(stderr, "latin1"); process.exitCode = status;`;

/** @type {(data: unknown) => string} */
const latin1 = (data) => Buffer.from(/** @type {string} */ (data ?? "")).toString("latin1");

/**
 * @param {string} root The project's folder. It is left out of a command's text, because it differs
 *   at start.
 * @param {Listener} listener
 */
function watchCommands(root, listener) {
  /** @type {(words: string[], cwd: unknown, input?: unknown) => string} */
  const textOf = (words, cwd, input) =>
    [path.relative(root, String(cwd ?? ".")).replaceAll("\\", "/"), ...words, latin1(input)]
      .join("\n")
      .replaceAll(root, "<root>");
  /** @type {(words: string[], command: string, printed: Printed | undefined) => void} */
  const report = (words, command, printed) => {
    if (printed) listener.onAnswer?.(command, printed);
    if (printed?.status === 0) return;
    // The rest of the line may hold a secret.
    const program = (words[1] === "-c" ? words[2] : words[0]).split(/[ =]/)[0];
    listener.failed?.(`it runs \`${program}\`, which fails here`);
  };

  const { execFileSync, spawnSync } = childProcess;
  for (const name of ["execSync", "execFileSync", "spawnSync"]) {
    const real = childProcess[name];
    childProcess[name] = (/** @type {any[]} */ ...parameters) => {
      const words = [parameters[0], ...(parameters.find(Array.isArray) ?? [])];
      const options = parameters.slice(1).find((it) => it && !Array.isArray(it)) ?? {};
      const command = textOf(words, options.cwd, options.input);
      const known = listener.answer?.(command);
      if (known) {
        const own = { encoding: options.encoding, maxBuffer: Infinity, stdio: "pipe" };
        const echo = name === "spawnSync" ? spawnSync : execFileSync;
        return echo(process.execPath, ["-e", ECHO], {
          ...own,
          input: Buffer.from(JSON.stringify(known)),
        });
      }
      /** @param {any} ended */
      const end = ({ status, stdout, stderr }) => {
        const printed = { status, stdout: latin1(stdout), stderr: latin1(stderr) };
        report(words, command, typeof status === "number" ? printed : undefined);
      };
      try {
        const result = real(...parameters);
        end(name === "spawnSync" ? result : { status: 0, stdout: result });
        return result;
      } catch (error) {
        end(error);
        throw error;
      }
    };
  }

  const { prototype } = childProcess.ChildProcess;
  const { spawn } = prototype;
  prototype.spawn = function (/** @type {any} */ options) {
    const command = textOf(options.args, options.cwd);
    const known = listener.answer?.(command);
    if (known) {
      const file = process.execPath;
      const result = spawn.call(this, { file, args: [file, "-e", ECHO], stdio: "pipe" });
      this.stdin.end(JSON.stringify(known));
      return result;
    }
    const result = spawn.call(this, options);
    const printed = { stdout: "", stderr: "" };
    for (const name of /** @type {const} */ (["stdout", "stderr"])) {
      const push = this[name]?.push;
      if (!push) continue;
      this[name].push = function (/** @type {Buffer | null} */ chunk) {
        printed[name] += latin1(chunk);
        return push.call(this, chunk);
      };
    }
    this.once(errorMonitor, () => report(options.args, command, undefined));
    this.prependOnceListener("close", (/** @type {number | null} */ status) => {
      // If the app wrote to the program, the command line alone does not determine the output.
      const gotInput = this.stdin?.bytesWritten > 0 || this.channel !== undefined;
      if (status === null || status < 0 || gotInput) return;
      report(options.args, command, { status, ...printed });
    });
    return result;
  };
  require("node:module").syncBuiltinESMExports();
}

module.exports = { watchCommands };
