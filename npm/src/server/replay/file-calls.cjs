// Intercepts an app's calls to `fs`, in their synchronous, promise and callback forms. The build
// records them, and a start answers them from the record. This runs only in processes that render
// pages, never in the server itself.
"use strict";

const fs = /** @type {any} */ (require("node:fs"));
const path = require("node:path");
const { fileURLToPath } = require("node:url");

const CALLS = [
  ...["readFile", "open", "readdir", "opendir", "stat", "lstat", "access", "realpath"],
  ...["writeFile", "mkdir"],
];

/**
 * What to do in place of a call: give a value, or make the call on another file.
 * @typedef {{ value: unknown } | { file: string } | undefined} Reply
 */

/**
 * @param {(call: string, file: string, parameters: any[], asked: string) => Reply} reply Decides
 *   what to do with a call, and may throw the error that the call should fail with. Its own `fs`
 *   calls are not intercepted.
 */
function watchFileCalls(reply) {
  let isReplying = false;
  /** @type {(call: string, parameters: any[]) => Reply} */
  function ask(call, [target, ...rest]) {
    const name = target instanceof URL ? fileURLToPath(target) : target;
    if (isReplying || !(typeof name === "string" || Buffer.isBuffer(name))) return undefined;
    isReplying = true;
    try {
      return reply(call, path.resolve(String(name)), rest, String(name));
    } finally {
      isReplying = false;
    }
  }

  /**
   * @param {any} holder
   * @param {string} name
   * @param {string} call
   * @param {(give: () => unknown, parameters: any[]) => unknown} deliver
   */
  function wrap(holder, name, call, deliver) {
    const real = holder[name];
    const wrapped = (/** @type {any[]} */ ...parameters) => {
      let found;
      try {
        found = ask(call, parameters);
      } catch (error) {
        return deliver(() => {
          throw error;
        }, parameters);
      }
      if (found && "value" in found) return deliver(() => found.value, parameters);
      return found ? real(found.file, ...parameters.slice(1)) : real(...parameters);
    };
    holder[name] = Object.assign(wrapped, real);
  }

  /** @param {() => unknown} give */
  const later = async (give) => give();
  for (const call of CALLS) {
    wrap(fs, `${call}Sync`, call, (give) => give());
    wrap(fs.promises, call, call, later);
    wrap(fs, call, call, (give, parameters) => {
      const callback = (/** @type {unknown[]} */ ...result) =>
        setImmediate(parameters.at(-1), ...result);
      later(give).then((value) => callback(null, value), callback);
    });
  }
  wrap(fs, "existsSync", "access", (give) => {
    try {
      return (give(), true);
    } catch {
      return false;
    }
  });
  require("node:module").syncBuiltinESMExports();
}

/** @type {(call: string, parameters: any[]) => boolean} */
const isWrite = (call, [flags]) =>
  call === "writeFile" ||
  call === "mkdir" ||
  (call === "open" && (typeof flags === "string" ? /[wa+]/.test(flags) : (flags & 3) !== 0));

module.exports = { isWrite, watchFileCalls };
