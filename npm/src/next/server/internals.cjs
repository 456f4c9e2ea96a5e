// Small things that both the build and the server need.
"use strict";

const { createHash } = require("node:crypto");
const fs = require("node:fs");

const PREFIX = "NEXT_PUBLIC_";

const isPublic = (/** @type {string} */ name) => name.startsWith(PREFIX);

/** What a system, a package manager, Node or Next.js sets for itself. No rebuild is about these. */
const AMBIENT = new RegExp(
  "^(PORT|HOSTNAME|KEEP_ALIVE_TIMEOUT|PATH|Path|HOME|(OLD)?PWD|INIT_CWD|SHELL|SHLVL|_|USER|LOGNAME|" +
    "TE?MP(DIR)?|(COLOR)?TERM(_.*)?|(NO|FORCE)_COLOR|LANG|LC_.*|INVOCATION_ID|JOURNAL_STREAM|npm_.*|" +
    "NODE(_(ENV|OPTIONS|PATH|VERSION|DEBUG|CHANNEL_.*))?|YARN_VERSION|UNBAKE_.*|JEST_WORKER_ID|" +
    "IS_NEXT_WORKER|TURBOPACK.*|__.*|_?NEXT_(RUNTIME|PHASE|DEPLOYMENT_ID|MINIMAL|" +
    "(PRIVATE|IS|OTEL|TELEMETRY|DEBUG|MANUAL|SERVER_ACTIONS)_.*))$",
);

const isAmbient = (/** @type {string} */ name) => AMBIENT.test(name);

const sha256 = (/** @type {string | Buffer} */ data) =>
  createHash("sha256").update(data).digest("hex");

const readJson = (/** @type {string} */ file) => JSON.parse(fs.readFileSync(file, "utf8"));

const slashed = (/** @type {string} */ file) => file.replaceAll("\\", "/");

/** A terminal may say `c:` where the system says `C:`. */
const spelled = (/** @type {string} */ file) =>
  slashed(file).replace(/^[a-z]:/, (drive) => drive.toUpperCase());

/** @type {(file: string, dir: string) => boolean} */
const isInside = (file, dir) => `${spelled(file)}/`.startsWith(spelled(dir).replace(/\/?$/, "/"));

/**
 * The first few of `items`, for a message.
 * @param {Iterable<string>} items
 */
function some([...items], most = 5) {
  const more = items.length > most ? ` and ${items.length - most} more` : "";
  return items.slice(0, most).join(", ") + more;
}

/** Why a server cannot start, in words for whoever starts it. */
class Problem extends Error {
  /**
   * @param {string} message
   * @param {string} hint
   */
  constructor(message, hint) {
    super(message);
    this.hint = hint;
  }
}

/**
 * Enough to notice another value, and too little to find a private one. The same as
 * `Fixed::digest` in the binary.
 * @param {string | undefined} value
 */
const digest = (value) => (value === undefined ? null : sha256(value).slice(0, 6));

/**
 * A copy of a module's exports with one replaced. Next.js defines them as read-only getters.
 * @param {object} exports
 * @param {string} name
 * @param {unknown} value
 */
function withExport(exports, name, value) {
  const properties = Object.getOwnPropertyDescriptors(exports);
  return Object.defineProperties({}, { ...properties, [name]: { value, enumerable: true } });
}

module.exports = {
  PREFIX,
  Problem,
  digest,
  isAmbient,
  isInside,
  isPublic,
  readJson,
  sha256,
  slashed,
  some,
  withExport,
};
