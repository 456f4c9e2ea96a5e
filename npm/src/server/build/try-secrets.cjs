// Finds out which of the build's secrets a page cannot do without, by rendering it with stand-ins.
"use strict";

const { distance } = require("./distance.cjs");

/** @typedef {Record<string, string | undefined>} Texts By page or route. `undefined` if it failed. */

/** Each of these costs a process. Beyond them, a page that needs one secret needs all that it reads. */
const MOST_TRIED_ALONE = 8;

/**
 * @param {object} trial
 * @param {Texts} trial.usual What each page to try is with all of the build's values.
 * @param {(id: string) => string[]} trial.secretsOf The secrets that a page reads.
 * @param {(ids: string[], absent: string[]) => Texts} trial.render Renders as a start without `absent`.
 * @returns {Map<string, string[]>} For each page that needs any, the secrets that it needs.
 */
function trySecrets({ usual, secretsOf, render }) {
  /** @type {typeof render} */
  const renderAny = (ids, absent) => (ids.length > 0 ? render(ids, absent) : {});
  /** @param {string[]} ids */
  const secretsOfAll = (ids) => [...new Set(ids.flatMap(secretsOf))];
  /** @type {(found: Texts, id: string) => number} */
  const change = (found, id) => {
    const [before, after] = [usual[id], found[id]];
    return before === undefined || after === undefined ? Infinity : distance(before, after);
  };

  const tried = Object.keys(usual).filter((id) => usual[id] !== undefined && secretsOf(id).length);
  const without = renderAny(tried, secretsOfAll(tried));
  const changed = tried.filter((id) => change(without, id) > 0);
  // A page may have random parts. A second render shows how much they change it.
  const withRandomParts = changed.filter((id) => without[id] !== undefined);
  const again = renderAny(withRandomParts, []);
  /** @type {(found: Texts, id: string) => boolean} */
  const differs = (found, id) => {
    const noise = again[id] === undefined ? 0 : change(again, id);
    return change(found, id) > 2 * noise;
  };

  const needy = changed.filter((id) => differs(without, id));
  const suspects = secretsOfAll(needy.filter((id) => secretsOf(id).length > 1));
  /** @type {Map<string, string[]>} */
  const needs = new Map();
  for (const name of suspects.length <= MOST_TRIED_ALONE ? suspects : []) {
    const ids = needy.filter((id) => secretsOf(id).length > 1 && secretsOf(id).includes(name));
    const alone = render(ids, [name]);
    for (const id of ids.filter((it) => differs(alone, it))) {
      needs.set(id, [...(needs.get(id) ?? []), name]);
    }
  }
  return new Map(needy.map((id) => [id, needs.get(id) ?? secretsOf(id)]));
}

module.exports = { trySecrets };
