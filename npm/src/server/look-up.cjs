// The function behind the look-ups in a server's code. See core/runtime.cjs for how it is called.
"use strict";

const { hasPrefix } = require("../core/public.cjs");

/** @import { Env } from "../core/values.cjs" */

/**
 * @param {string} global
 * @param {(name: string) => string | undefined} valueOf
 * @param {() => Env} all
 */
function defineLookUp(global, valueOf, all) {
  /**
   * @type {Map<string, string>} The variable's name for each key. Slicing the key each time would
   *   cost more than the rest of a look-up.
   */
  const names = new Map();
  /** @type {(key: string, other?: any, more?: any) => unknown} */
  const lookUp = (key, other, more) => {
    if (key !== "unbake:*") {
      let name = names.get(key);
      if (name === undefined) names.set(key, (name = key.slice(7)));
      const value = valueOf(name);
      return value === undefined || (more && !value) ? other : value;
    }
    const listed = Object.keys(all()).filter((name) => hasPrefix(name, more));
    for (const name of listed.sort()) other[name] = valueOf(name);
    return other;
  };
  Object.assign(globalThis, { [global]: lookUp });
}

module.exports = { defineLookUp };
