// Variables as booleans, numbers, lists and so on.

import { env, isPublic, unset } from "./env.js";

/**
 * @template T
 * @param {string} name
 * @param {T | undefined} defaultValue
 * @param {string} expected Completes "is not …".
 * @param {(value: string) => T | undefined} convert Throws or gives `undefined` for a bad value.
 * @returns {T}
 */
function parse(name, defaultValue, expected, convert) {
  const value = env(name);
  if (value === undefined) {
    if (defaultValue === undefined) throw unset(name);
    return defaultValue;
  }
  try {
    const converted = convert(value);
    if (converted !== undefined) return converted;
  } catch {
    // The parser's own message would quote the value.
  }
  // A private value must not reach a log.
  const shown = isPublic(name) ? `: '${value}'` : "";
  throw new Error(`Environment variable '${name}' is not ${expected}${shown}.`);
}

/** @type {typeof import("./types/index.js").envParsers} */
export const envParsers = {
  boolean: (name, defaultValue = false) =>
    parse(name, defaultValue, "a boolean", (value) => /^(true|1|yes|on)$/i.test(value)),
  number: (name, defaultValue = 0) =>
    parse(name, defaultValue, "a valid number", (value) =>
      Number.isNaN(Number(value)) ? undefined : Number(value),
    ),
  array: (name, defaultValue = []) =>
    parse(name, defaultValue, "a list", (value) =>
      value.split(",").flatMap((item) => item.trim() || []),
    ),
  json: (name, defaultValue) => parse(name, defaultValue, "valid JSON", JSON.parse),
  url: (name, defaultValue) =>
    parse(name, defaultValue, "a valid URL", (value) => (new URL(value), value)),
  enum: (name, allowed, defaultValue) =>
    parse(name, defaultValue, `one of '${allowed.join("', '")}'`, (value) =>
      allowed.find((it) => it === value),
    ),
};
