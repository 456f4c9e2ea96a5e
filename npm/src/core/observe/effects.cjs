// A config may write files, run commands and call servers, and observing it must not do that again.
// In the real build, `record` keeps what commands and servers answered. In the observer, `blockEffects`
// gives the same answers, drops writes, and lets no request out.
"use strict";

const childProcess = /** @type {any} */ (require("node:child_process"));
const { syncBuiltinESMExports } = require("node:module");
const v8 = require("node:v8");
const { listen } = require("../network.cjs");

/** @import { Question } from "../network.cjs" */

/**
 * For each command or request, its result: serialized by `v8`, in base64.
 * @typedef {Record<string, string>} Answers
 */

const COMMANDS = ["execSync", "execFileSync", "spawnSync"];
const WRITES = "writeFile appendFile truncate rm rmdir unlink mkdir chmod chown utimes".split(" ");
const COPIES = "rename copyFile cp link symlink".split(" ");
/** The temporary files into which tools compile a config. They import them, so these writes must happen. */
const COMPILED_CONFIG = /\.timestamp-\d|\.vite-temp|\.bundled_|\.temporary\.compiled\./;
/** The commands that may really run: esbuild, which compiles configs, and uses of git that only read. */
const HARMLESS =
  /^\S*esbuild(\.exe)? --service|^(\S*sh -c |\S*cmd\.exe \/d \/s \/c ")?\S*git(\.exe)? (rev-parse|rev-list|describe|log|show)( [^;&|>]*|")?$/;

/** @type {(name: string, parameters: any[]) => string} */
const commandKey = (name, [command, words]) =>
  [name, command, ...(Array.isArray(words) ? words : [])].join(" ");

/**
 * Headers are left out, so that a request with a made-up token gets its answer too.
 * @param {Question} question
 */
const requestKey = ({ method, url, body }) => `${method} ${url} ${body}`;

/** Starts keeping answers. Returns a function that stops doing so, and returns the answers. */
function record() {
  /** @type {Answers | undefined} */
  let answers = {};
  /** @type {(key: string, answer: unknown) => void} */
  const keep = (key, answer) => {
    if (answers) answers[key] = v8.serialize(answer).toString("base64");
  };
  for (const name of COMMANDS) {
    const original = childProcess[name];
    childProcess[name] = (/** @type {unknown[]} */ ...parameters) => {
      const result = original(...parameters);
      keep(commandKey(name, parameters), result);
      return result;
    };
  }
  syncBuiltinESMExports();
  const stop = listen({
    waits: true,
    onAnswer: (question, answer) => keep(requestKey(question), answer),
  });
  return () => {
    const kept = answers ?? {};
    answers = undefined;
    stop();
    return kept;
  };
}

/** @param {Answers} answers */
function blockEffects(answers) {
  /** @param {string} key */
  const answer = (key) => answers[key] && v8.deserialize(Buffer.from(answers[key], "base64"));
  blockCommands(answer);
  blockWrites();
  const refuse = () => {
    throw new TypeError("the config makes a request that the build did not make");
  };
  listen({ answer: (question) => answer(requestKey(question)) ?? refuse(), connecting: refuse });
  // Many configs define the time of the build. With a frozen clock, that does not differ between runs.
  const now = Date.now();
  Date.now = () => now;
  globalThis.Date = new Proxy(Date, {
    construct: (real, given, target) =>
      Reflect.construct(real, given.length ? given : [now], target),
  });
  syncBuiltinESMExports();
}

/** @param {(key: string) => any} answer */
function blockCommands(answer) {
  for (const name of COMMANDS) {
    const original = childProcess[name];
    childProcess[name] = (/** @type {unknown[]} */ ...parameters) => {
      const key = commandKey(name, parameters);
      const known = answer(key);
      if (known !== undefined) return known;
      if (HARMLESS.test(key.slice(name.length + 1))) return original(...parameters);
      return name === "spawnSync" ? { status: 0, stdout: "", stderr: "", output: [] } : "";
    };
  }
  const { prototype } = childProcess.ChildProcess;
  const { spawn } = prototype;
  prototype.spawn = function (/** @type {{ args: string[] }} */ options) {
    const nothing = { file: process.execPath, args: [process.execPath, "--version"] };
    const isHarmless = HARMLESS.test(options.args.join(" ").replace(/^.*(?=esbuild --)/, ""));
    // Any other command becomes `node --version`. A command for cmd.exe has quoting turned off, which
    // would break on the space in `Program Files`.
    const harmless = { ...options, ...nothing, windowsVerbatimArguments: false };
    return spawn.call(this, isHarmless ? options : harmless);
  };
}

function blockWrites() {
  const fs = /** @type {any} */ (require("node:fs"));
  const { devNull } = require("node:os");
  /** @type {(change: (original: Function, parameters: any[]) => unknown, name: string) => void} */
  const replace = (change, name) => {
    for (const [holder, key] of [
      [fs, name],
      [fs, `${name}Sync`],
      [fs.promises, name],
    ]) {
      const original = holder[key];
      holder[key] = (/** @type {any[]} */ ...parameters) => {
        const result = change(original, parameters);
        return holder === fs ? result : Promise.resolve(result);
      };
    }
  };
  for (const name of [...WRITES, ...COPIES]) {
    replace((original, parameters) => {
      const target = parameters[COPIES.includes(name) ? 1 : 0];
      if (COMPILED_CONFIG.test(`${target}`)) return original(...parameters);
      const done = parameters.at(-1);
      if (typeof done === "function") process.nextTick(done, null);
    }, name);
  }
  const { O_WRONLY, O_RDWR } = fs.constants;
  replace((original, [file, flags, ...rest]) => {
    const writes = typeof flags === "string" ? /[wa+]/.test(flags) : flags & (O_WRONLY | O_RDWR);
    if (!writes || COMPILED_CONFIG.test(`${file}`)) return original(file, flags, ...rest);
    return original(devNull, "r+", ...rest);
  }, "open");
}

module.exports = { blockEffects, record };
