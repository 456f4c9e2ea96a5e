// Finds the secrets that each page really needs, by rendering it with dummies and comparing.
"use strict";

const { distance } = require("./distance.cjs");

/** @typedef {Record<string, string | undefined>} Texts By page or route. `undefined` if it failed. */

/** Each trial costs a process, so the secrets are first tried in at most this many groups. */
const MOST_GROUPS = 8;
/**
 * A group that changes a page is halved and tried again, up to this many trials. After that, the
 * page is taken to need the whole group.
 */
const MOST_TRIALS = 24;

/**
 * @param {object} trial
 * @param {Texts} trial.usual The text of each page, as rendered with all of the build's values.
 * @param {(id: string) => string[]} trial.secretsOf The secrets that a page reads.
 * @param {(ids: string[], absent: string[]) => Texts} trial.render Renders as a start without
 *   `absent`.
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
  const again = renderAny(changed, []);
  /** @type {(found: Texts, id: string) => boolean} */
  const differs = (found, id) => {
    const noise = again[id] === undefined ? 0 : change(again, id);
    return change(found, id) > 2 * noise;
  };

  const needy = changed.filter((id) => differs(without, id));
  const suspects = secretsOfAll(needy.filter((id) => secretsOf(id).length > 1));
  /** @type {Map<string, string[]>} */
  const needs = new Map();
  const size = Math.ceil(suspects.length / MOST_GROUPS);
  const trials = groupsOf(suspects, size).map((names) => ({ names, ids: needy }));
  for (const { names, ids } of trials) {
    const readers = ids.filter(
      (id) => secretsOf(id).length > 1 && secretsOf(id).some((name) => names.includes(name)),
    );
    const found = renderAny(readers, names);
    const harmed = readers.filter((id) => differs(found, id));
    if (harmed.length > 0 && names.length > 1 && trials.length + 2 <= MOST_TRIALS) {
      const halves = groupsOf(names, Math.ceil(names.length / 2));
      trials.push(...halves.map((half) => ({ names: half, ids: harmed })));
      continue;
    }
    for (const id of harmed) {
      const own = secretsOf(id).filter((name) => names.includes(name));
      needs.set(id, [...(needs.get(id) ?? []), ...own].sort());
    }
  }
  return new Map(needy.map((id) => [id, needs.get(id) ?? secretsOf(id)]));
}

/** @type {(names: string[], size: number) => string[][]} */
const groupsOf = (names, size) =>
  names.flatMap((_, at) => (at % size === 0 ? [names.slice(at, at + size)] : []));

module.exports = { trySecrets };
