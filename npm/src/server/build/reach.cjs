// Works out each variable's reach: the pages that depend on it.
//
// One pass over the pages is not enough. A module's top level runs once, and a function may cache
// its result, so a pass shows only the first page that needs such a read. A pass in reverse order
// shows the last. Further passes over the pages between those two show which of them need it too.
"use strict";

/** @typedef {[name: string, place: string, path?: string | null][]} Reads */

/**
 * Each pass costs a process. After this many, all pages between the first and the last count as
 * readers.
 */
const MOST_PASSES = 6;

/**
 * Empty for a page, and the extension of any other file, such as a feed or an image.
 * @param {string} path
 */
const kindOf = (path) => /\.(?!html?$)([a-z]\w*)$/.exec(path)?.[1] ?? "";

/**
 * @param {Reads} reads
 * @returns {Map<string, Set<string | undefined>>} The readers, by the name and the place.
 */
function readers(reads) {
  const found = new Map();
  for (const [name, place, path] of reads) {
    const key = `${name}\0${place}`;
    found.set(key, (found.get(key) ?? new Set()).add(path ?? undefined));
  }
  return found;
}

/**
 * @param {string[]} paths
 * @param {Reads} forward The reads of a pass over `paths` in their order.
 * @param {Reads} backward The reads of a pass in reverse order.
 * @param {(paths: string[]) => Reads} pass Runs another pass.
 * @param {Map<string, unknown>} [routes] Each path's route, where the framework names it.
 * @returns {Map<string, Set<string>>} The paths, by variable.
 */
function reachOf(paths, forward, backward, pass, routes = new Map()) {
  const sides = [readers(forward), readers(backward)];
  const index = new Map(paths.map((it, at) => [it, at]));
  /** @type {Map<string, ReturnType<typeof readers>>} */
  const tried = new Map();

  /** @param {string} key */
  function pagesNeeding(key) {
    const [first, last] = sides.map((it) => it.get(key) ?? new Set());
    const known = new Set([...first, ...last]);
    if (known.has(undefined)) return paths;
    const inOnePassOnly = paths.filter((it) => first.has(it) !== last.has(it));
    const range =
      inOnePassOnly.length > 0
        ? paths.slice(index.get(inOnePassOnly[0]), index.get(inOnePassOnly.at(-1) ?? ""))
        : [];
    let suspects = range.filter((it) => !known.has(it));
    while (suspects.length > 0) {
      const id = suspects.join("\0");
      if (!tried.has(id) && tried.size < MOST_PASSES) tried.set(id, readers(pass(suspects)));
      if (!tried.has(id)) break;
      const found = tried.get(id)?.get(key) ?? new Set();
      found.forEach((it) => known.add(it));
      const at = suspects.findIndex((it) => found.has(it));
      // If the very first suspect needs the read, as with a shared layout, assume that the other
      // pages of its route do too, or of its kind if those are many. That saves a pass for each.
      if (at === 0) {
        const route = routes.get(suspects[0]);
        const ofRoute = suspects.filter((it) => route && routes.get(it) === route);
        const ofKind = suspects.filter((it) => kindOf(it) === kindOf(suspects[0]));
        (ofKind.length > 8 ? ofKind : ofRoute).forEach((it) => known.add(it));
      }
      suspects = at < 0 ? [] : suspects.slice(at + 1).filter((it) => !known.has(it));
    }
    suspects.forEach((it) => known.add(it));
    return paths.filter((it) => known.has(it));
  }

  /** @type {Map<string, Set<string>>} */
  const reach = new Map();
  for (const key of new Set(sides.flatMap((it) => [...it.keys()]))) {
    const [name] = key.split("\0");
    reach.set(name, new Set([...(reach.get(name) ?? []), ...pagesNeeding(key)]));
  }
  return reach;
}

module.exports = { kindOf, reachOf };
