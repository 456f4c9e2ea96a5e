// The code that adapters put into bundles. It uses single quotes, which survive `eval` source maps.
"use strict";

const { installCode, provideCode } = require("./runtime.cjs");

/** @import { Read } from "./defines.cjs" */

const ENV_FILE = "unbake-env.js";
/** The binary replaces this by the values, as JSON. */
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
    this.state = this.#call();
    this.prefix = `${this.state}.prefix`;
    this.base = `${this.state}.base`;
  }

  /**
   * Calls are marked pure, so that an unused read disappears as its value would have.
   * @param {string[]} parameters
   */
  #call(...parameters) {
    return `/*#__PURE__*/${this.global}(${parameters.join(",")})`;
  }

  /** @param {Read} read */
  lookUp({ name, fallback, or }) {
    this.names.add(name);
    const rest = fallback === undefined ? [] : or ? [fallback, "1"] : [fallback];
    return this.#call(`'unbake:${name}'`, ...rest);
  }

  /**
   * An object with `entries`, and with every variable that has one of `prefixes`.
   * @param {Iterable<readonly [string, string]>} entries Code, by key.
   * @param {string[]} prefixes
   */
  object(entries, prefixes) {
    const object = `{${[...entries].map(([key, code]) => `${JSON.stringify(key)}:${code}`)}}`;
    if (prefixes.length === 0) return `/*#__PURE__*/Object(${object})`;
    return this.#call("'unbake:*'", object, JSON.stringify(prefixes));
  }

  /**
   * Defines the look-up function.
   * @param {string | undefined} envFile unbake-env.js, from this script. Empty if it reads nothing.
   * @param {string} [here] Code for this script's URL, if it is a module.
   */
  runtime(envFile, here) {
    return installCode(this.global, envFile, here);
  }

  /**
   * Leaves the state where the runtime looks for it when there is no data block.
   * @param {string} [state]
   */
  provide(state = STATE_MARK) {
    return provideCode(this.global, state);
  }
}

/**
 * The way from an output file to `target`, as a relative URL.
 * @param {string} from
 * @param {string} [target]
 */
function relativeUrl(from, target = ENV_FILE) {
  return ("../".repeat(from.split("?")[0].split("/").length - 1) || "./") + target;
}

module.exports = { Code, ENV_FILE, STATE_MARK, relativeUrl };
