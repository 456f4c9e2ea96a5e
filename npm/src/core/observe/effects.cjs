// A config may write files, run commands and call servers. The real build does that once, and
// `record` keeps the answers. In the observer, `confine` repeats those and lets nothing out.
"use strict";

const childProcess = /** @type {any} */ (require("node:child_process"));
const { syncBuiltinESMExports } = require("node:module");
const v8 = require("node:v8");
const { listen } = require("../network.cjs");

/** @import { Question } from "../network.cjs" */

/**
 * By request, serialized and in base64.
 * @typedef {Record<string, string>} Answers
 */

const COMMANDS = ["execSync", "execFileSync", "spawnSync"];
const WRITES = "writeFile appendFile truncate rm rmdir unlink mkdir chmod chown utimes".split(" ");
const COPIES = "rename copyFile cp link symlink".split(" ");
/** What config loaders compile a config into, and then import. */
const COMPILED_CONFIG = /\.timestamp-\d|\.vite-temp|\.bundled_|\.temporary\.compiled\./;
/** esbuild compiles configs, and these uses of git only read. */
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

/** Starts keeping answers. The function that it returns ends that, and gives them. */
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
function confine(answers) {
  /** @param {string} key */
  const answer = (key) => answers[key] && v8.deserialize(Buffer.from(answers[key], "base64"));
  confineCommands(answer);
  confineFiles();
  const refuse = () => {
    throw new TypeError("the config makes a request that the build did not make");
  };
  listen({ answer: (question) => answer(requestKey(question)) ?? refuse(), connecting: refuse });
  // A build's time is in many definitions, and must not pass for the effect of a value.
  const now = Date.now();
  Date.now = () => now;
  globalThis.Date = new Proxy(Date, {
    construct: (real, given, target) =>
      Reflect.construct(real, given.length ? given : [now], target),
  });
  syncBuiltinESMExports();
}

/** @param {(key: string) => any} answer */
function confineCommands(answer) {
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
    // For cmd.exe nothing is quoted, and Node lies in `Program Files`.
    const harmless = { ...options, ...nothing, windowsVerbatimArguments: false };
    return spawn.call(this, isHarmless ? options : harmless);
  };
}

function confineFiles() {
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

module.exports = { confine, record };
