// The code that adapters put into bundles. It uses single quotes, which survive `eval` source maps.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { installCode, provideCode } = require("./runtime.cjs");
const { sha256 } = require("./values.cjs");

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

  /** @param {string} root The project's folder. */
  constructor(root) {
    // Two apps on one page must not read each other's values, and a build must be reproducible.
    const file = [root, process.cwd()]
      .map((dir) => path.join(dir, "package.json"))
      .find(fs.existsSync);
    const name = file && /"name"\s*:\s*"(.*?)"/.exec(fs.readFileSync(file, "utf8"))?.[1];
    this.global = `__unbake_${sha256(name ?? "").slice(0, 6)}`;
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
