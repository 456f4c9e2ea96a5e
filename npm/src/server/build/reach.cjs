// Which pages each variable reaches. A module reads at its top level only once, and a function may
// keep its result, so a pass shows only the first page that needs such a read. A pass in the opposite
// order shows the last, and a pass over the pages between them shows whether any other does.
"use strict";

/** @typedef {[name: string, place: string, path?: string | null][]} Reads */

/** Each costs a process. Beyond them, all pages between the first and the last count. */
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
 * @param {Reads} forward Of a pass in that order.
 * @param {Reads} backward
 * @param {(paths: string[]) => Reads} pass
 * @returns {Map<string, Set<string>>} The paths, by variable.
 */
function reachOf(paths, forward, backward, pass) {
  const sides = [readers(forward), readers(backward)];
  const index = new Map(paths.map((it, at) => [it, at]));
  /** @type {Map<string, ReturnType<typeof readers>>} */
  const tried = new Map();

  /** @param {string} key */
  function needing(key) {
    const [first, last] = sides.map((it) => it.get(key) ?? new Set());
    const known = new Set([...first, ...last]);
    if (known.has(undefined)) return paths;
    const odd = paths.filter((it) => first.has(it) !== last.has(it));
    const range = odd.length > 0 ? paths.slice(index.get(odd[0]), index.get(odd.at(-1) ?? "")) : [];
    let suspects = range.filter((it) => !known.has(it));
    while (suspects.length > 0) {
      const id = suspects.join("\0");
      if (!tried.has(id) && tried.size < MOST_PASSES) tried.set(id, readers(pass(suspects)));
      if (!tried.has(id)) break;
      const found = tried.get(id)?.get(key) ?? new Set();
      found.forEach((it) => known.add(it));
      const at = suspects.findIndex((it) => found.has(it));
      // Where the first that is asked needs it, as with a layout, others of its kind very likely do.
      const alike = at === 0 ? suspects.filter((it) => kindOf(it) === kindOf(suspects[0])) : [];
      if (alike.length > 8) alike.forEach((it) => known.add(it));
      suspects = at < 0 ? [] : suspects.slice(at + 1).filter((it) => !known.has(it));
    }
    suspects.forEach((it) => known.add(it));
    return paths.filter((it) => known.has(it));
  }

  /** @type {Map<string, Set<string>>} */
  const reach = new Map();
  for (const key of new Set(sides.flatMap((it) => [...it.keys()]))) {
    const [name] = key.split("\0");
    reach.set(name, new Set([...(reach.get(name) ?? []), ...needing(key)]));
  }
  return reach;
}

module.exports = { kindOf, reachOf };
