// Node can clone the real `process.env`, as for a worker's data, but it cannot clone a proxy.
"use strict";

const { MessagePort } = require("node:worker_threads");

/** @typedef {(value: object) => object | undefined} TargetOf */

/**
 * A copy of `value` with the real object in place of each proxy.
 * @type {(value: any, targetOf: TargetOf, copies: Map<object, object>) => unknown}
 */
function withoutProxies(value, targetOf, copies) {
  if (Object(value) !== value) return value;
  const known = targetOf(value) ?? copies.get(value);
  if (known) return known;
  if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return value;
  const copy = /** @type {any} */ (Array.isArray(value) ? [] : {});
  copies.set(value, copy);
  for (const [key, it] of Object.entries(value)) copy[key] = withoutProxies(it, targetOf, copies);
  return copy;
}

/**
 * Lets `structuredClone` and `postMessage` take a value that holds one of our proxies.
 * @param {TargetOf} targetOf
 */
function keepCloneable(targetOf) {
  /** @type {[any, string][]} */
  const methods = [
    [globalThis, "structuredClone"],
    [MessagePort.prototype, "postMessage"],
  ];
  for (const [owner, name] of methods) {
    const original = owner[name];
    owner[name] = function (/** @type {unknown[]} */ ...parameters) {
      try {
        return original.apply(this, parameters);
      } catch (error) {
        if (/** @type {Error} */ (error)?.name !== "DataCloneError") throw error;
        return original.apply(this, withoutProxies(parameters, targetOf, new Map()));
      }
    };
  }
}

module.exports = { keepCloneable };
