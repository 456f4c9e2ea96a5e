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
  /** @type {(key: string, other?: any, more?: any) => unknown} */
  const lookUp = (key, other, more) => {
    if (key !== "unbake:*") {
      const value = valueOf(key.slice(7));
      return value === undefined || (more && !value) ? other : value;
    }
    const names = Object.keys(all()).filter((name) => hasPrefix(name, more));
    for (const name of names.sort()) other[name] = valueOf(name);
    return other;
  };
  Object.assign(globalThis, { [global]: lookUp });
}

module.exports = { defineLookUp };
