// The `fs` and `child_process` modules for the bundled copy of next.config. They record each call's
// result during the build, and return it again at start.
"use strict";

const path = require("node:path");
const { decoded, slashed } = require("../../../core/files.cjs");
const { Problem } = require("../../../core/problem.cjs");
const { sha256 } = require("../../../core/values.cjs");
const { REBUILD } = require("../../../server/pages/replay.cjs");

/** @import { Watch } from "./program.cjs" */
/** @import { Call, Program } from "./types.js" */

/** The config gets this text in place of a secret file or output that it does not need. */
const WITHHELD = "unbake-withheld";

/** @type {(real: Function, key: string, parameters: unknown[]) => Call} */
function record(real, key, parameters) {
  // Skip calls that write: the real config makes those. Also skip .env files, whose variables have
  // been loaded already.
  if (!/^(read|exists|access|realpath|exec)/.test(key)) return {};
  if (/(^|[\\/])\.env[^\\/]*$/.test(String(parameters[0]))) return { value: "" };
  try {
    const value = real(...parameters);
    return Buffer.isBuffer(value) ? { bytes: value.toString("base64") } : { value };
  } catch (error) {
    return { error: /** @type {NodeJS.ErrnoException} */ (error).code ?? "failed" };
  }
}

/**
 * @param {string} name The name of a built-in module.
 * @param {Program} program
 * @param {Pick<Watch, "records" | "deployed"> & { problems: Problem[] }} watch
 */
function replayed(name, { calls, root }, { records, deployed = root, problems }) {
  const real = require(name);
  const mayCall = records === "commands" || (records === "files" && name.startsWith("fs"));

  /** @type {(key: string, call: Call, parameters: any[]) => unknown} */
  function live(key, { file, program }, [first, ...rest]) {
    try {
      return real[key](file ? path.resolve(deployed, file) : first, ...rest);
    } catch {
      const what = file ?? `the output of \`${program}\``;
      const remedy = file ? `give the server ${file} too` : "make that command work here";
      const message = `it needs ${what}, which holds a secret and so was not stored`;
      problems.push(new Problem(message, `${remedy}, or ${REBUILD}`));
      throw problems.at(-1);
    }
  }

  /** @type {(key: string, ...parameters: any[]) => unknown} */
  function answer(key, ...parameters) {
    const [first, second] = parameters;
    const call = `${key}(${JSON.stringify(first)})`;
    // Store only a hash of the call, since a command may have a secret among its arguments.
    const id = sha256(call + (Array.isArray(second) ? JSON.stringify(second) : "")).slice(0, 32);
    if (mayCall && key.endsWith("Sync") && !calls[id]) {
      const isRead = key === "readFileSync" && typeof first !== "number";
      const given = first instanceof URL ? require("node:url").fileURLToPath(first) : String(first);
      const file = isRead ? slashed(path.relative(root, path.resolve(given))) : undefined;
      const program = key.startsWith("exec") ? given.split(/[ =]/)[0] : undefined;
      calls[id] = { ...record(real[key], key, parameters), file, program };
    }
    if (!calls[id]) throw new Problem(`it calls \`${name}.${call}\``, REBUILD);
    const { value, bytes, error, withheld } = calls[id];
    if (withheld === "needed") return live(key, calls[id], parameters);
    // As JSON, since many such files are parsed at once.
    if (withheld) return decoded(Buffer.from(`{"${WITHHELD}":1}`), parameters.slice(1).at(-1));
    if (error) throw Object.assign(new Error(`${call}: ${error}`), { code: error });
    return bytes === undefined ? value : Buffer.from(bytes, "base64");
  }

  return new Proxy(real, {
    get(_, key) {
      if (key === "promises") return undefined;
      return typeof real[key] === "function" ? answer.bind(null, String(key)) : real[key];
    },
  });
}

module.exports = { WITHHELD, replayed };
