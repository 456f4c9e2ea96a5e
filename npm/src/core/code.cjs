// Writes the pieces of code that adapters put into bundles: look-ups, the runtime and unbake-env.js.
// Look-ups use single quotes, so that they read the same after an `eval` devtool has wrapped a module
// in a double-quoted string.
"use strict";

const { installCode, provideCode } = require("./runtime.cjs");

/** @import { Read } from "./defines.cjs" */

const ENV_FILE = "unbake-env.js";
/** The binary replaces this mark by the state: the values and the base path, as JSON. */
const STATE_MARK = "__unbake_state__";

class Code {
  /**
   * The variables that we have written a look-up for.
   * @type {Set<string>}
   */
  names = new Set();

  /** @param {string} global The name of the look-up function: see identity.cjs. */
  constructor(global) {
    this.global = global;
    /** Code for the whole state. */
    this.state = this.#call();
    /** Code for the base path as the start of a URL, with its final slash. */
    this.prefix = `${this.state}.prefix`;
    /** Code for the base path as the app's source sees it, such as in `BASE_URL`. */
    this.base = `${this.state}.base`;
  }

  /**
   * Calls are marked pure, so that an unused read disappears as its value would have.
   * @param {string[]} parameters
   */
  #call(...parameters) {
    return `/*#__PURE__*/${this.global}(${parameters.join(",")})`;
  }

  /**
   * Code for the value of one variable.
   * @param {Read} read
   */
  lookUp({ name, fallback, or }) {
    this.names.add(name);
    const rest = fallback === undefined ? [] : or ? [fallback, "1"] : [fallback];
    return this.#call(`'unbake:${name}'`, ...rest);
  }

  /**
   * Code for an object that holds `entries`, and every variable whose name has one of `prefixes`.
   * @param {Iterable<readonly [string, string]>} entries Code, by key.
   * @param {string[]} prefixes
   */
  object(entries, prefixes) {
    const object = `{${[...entries].map(([key, code]) => `${JSON.stringify(key)}:${code}`)}}`;
    if (prefixes.length === 0) return `/*#__PURE__*/Object(${object})`;
    return this.#call("'unbake:*'", object, JSON.stringify(prefixes));
  }

  /**
   * Code that defines the look-up function. It must run before any look-up.
   * @param {string | undefined} envFile The URL of unbake-env.js, relative to this script. Empty if
   *   the script never has to load that file.
   * @param {string} [here] Code for this script's URL, if it is a module.
   */
  runtime(envFile, here) {
    return installCode(this.global, envFile, here);
  }

  /**
   * Code that stores the state in a global, where the runtime finds it if there is no data block.
   * @param {string} [state]
   */
  provide(state = STATE_MARK) {
    return provideCode(this.global, state);
  }
}

/**
 * The relative URL from one output file to another: `../unbake-env.js` from `js/main.js`.
 * @param {string} from
 * @param {string} [target]
 */
function relativeUrl(from, target = ENV_FILE) {
  return ("../".repeat(from.split("?")[0].split("/").length - 1) || "./") + target;
}

module.exports = { Code, ENV_FILE, STATE_MARK, relativeUrl };
