// Which prerendered routes can read each variable. A module is loaded once for all the routes in a
// worker, and a function may remember what it read. So a read counts for the route that made it, and
// for every route that has the same code.
"use strict";

const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { readText } = require("../../../core/files.cjs");
const { isAmbient } = require("../../../core/names.cjs");
const { escapeRegExp } = require("../../../core/text.cjs");
const { reachTable } = require("../../../server/pages/stale.cjs");
const { isPublic } = require("../server/names.cjs");
const { readManifest } = require("./sources.cjs");

/** @import { RecordedPages } from "../replay/types.js" */
/** @import { Prerendered } from "../../../server/pages/stale.cjs" */
/** @import { Seen } from "../../../server/replay/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Read } from "../../../server/replay/reads.cjs" */

/** A name as a property, a key or a string. In prose it has a space before it. */
const NAMED = /(?=[A-Z])(?<=[."'`]|[{,;]\s*)[A-Z][A-Z\d_]{2,}(?![\w$])/g;
const FRAMEWORK = /[\\/]node_modules[\\/](next|react|react-dom|styled-jsx|sharp|@img|@swc)[\\/]/;
/** How many characters after a read are used to recognise the same code in another chunk. */
const FINGERPRINT_LENGTH = 48;

class RouteCode {
  /** @type {Map<string, string[]>} The routes that load each file. */
  #loaders = new Map();
  /** @type {Map<string, Set<string>>} The routes whose code has each name. */
  naming = new Map();

  /**
   * @param {string} dir The build's folder.
   * @param {Pick<RecordedPages, "routes" | "modules">} pages
   */
  constructor(dir, { routes, modules }) {
    const server = path.join(dir, "server");
    const ofApp = readManifest(path.join(server, "app-paths-manifest.json"));
    /** @param {string | undefined} module */
    const traced = (module) => {
      if (!module) return [];
      const file = path.join(server, module);
      /** @type {{ files?: string[] }} */
      const { files = [] } = readManifest(`${file}.nft.json`);
      return [file, ...files.map((it) => path.resolve(file, "..", it))];
    };
    for (const [id, { isApp }] of Object.entries(routes)) {
      const page = id.slice(id.indexOf("/"));
      const entries = isApp
        ? [ofApp[page]]
        : [page, "/_app", "/_document"].map((it) => modules[it]);
      for (const file of new Set(entries.flatMap(traced))) {
        if (!/(?<!manifest)\.[cm]?js$/.test(file) || FRAMEWORK.test(file)) continue;
        if (!this.#loaders.has(file)) this.#loaders.set(file, []);
        this.#loaders.get(file)?.push(id);
      }
    }
    for (const [file, ids] of this.#loaders) {
      for (const name of new Set(readText(file).match(NAMED))) {
        const all = this.naming.get(name) ?? new Set();
        this.naming.set(name, all);
        for (const id of ids) all.add(id);
      }
    }
  }

  /**
   * @param {RegExp[]} patterns
   * @returns {Set<string>[]} For each, the routes whose code has it.
   */
  having(patterns) {
    const found = patterns.map(() => new Set());
    for (const [file, ids] of patterns.length > 0 ? this.#loaders : []) {
      const text = readText(file);
      patterns.forEach((it, index) => it.test(text) && ids.forEach((id) => found[index].add(id)));
    }
    return found;
  }
}

/**
 * A pattern that finds the code of a read in any chunk, where the minifier may have chosen other
 * short names.
 * @param {Read} read
 */
function fingerprintOf({ file, position }) {
  const text = readText(file.startsWith("file:") ? fileURLToPath(file) : file);
  const parts = text
    .slice(position, position + FINGERPRINT_LENGTH)
    .split(/(?<![\w$])[\w$]{1,3}(?![\w$])/);
  return text ? parts.map(escapeRegExp).join("[\\w$]{1,3}") : "(?!)";
}

/**
 * @param {RouteCode} code
 * @param {Read[]} reads
 * @param {string[]} ids The prerendered routes.
 * @param {string[]} declared
 * @returns {Map<string, Set<string>>} The routes, by variable. `*` stands for any public one.
 */
function reachOf(code, reads, ids, declared) {
  /** @type {Map<string, Set<string>>} */
  const reach = new Map();
  /** @type {(name: string, routes: Iterable<string | undefined>) => void} */
  const add = (name, routes) => {
    for (const id of routes) {
      if (id && prerendered.has(id)) reach.set(name, (reach.get(name) ?? new Set()).add(id));
    }
  };
  const prerendered = new Set(ids);
  /**
   * @type {Map<string, Set<string>>} The names that code computes, as in `process.env[key]`, by the
   *   fingerprint of the read.
   */
  const computed = new Map();
  /** @type {Map<string, string>} */
  const fingerprints = new Map();
  for (const read of reads) {
    const naming = code.naming.get(read.name);
    add(read.name, [read.route]);
    if (naming?.has(read.route ?? "") || (naming && !prerendered.has(read.route ?? ""))) continue;
    const place = `${read.position} ${read.file}`;
    if (!fingerprints.has(place)) fingerprints.set(place, fingerprintOf(read));
    const fingerprint = String(fingerprints.get(place));
    computed.set(fingerprint, (computed.get(fingerprint) ?? new Set()).add(read.name));
  }
  for (const name of new Set(reads.map((it) => it.name))) add(name, code.naming.get(name) ?? []);
  const having = code.having([...computed.keys()].map((fingerprint) => new RegExp(fingerprint)));
  [...computed.values()].forEach((names, index) => names.forEach((it) => add(it, having[index])));

  // A route that lists `process.env` counts as reading each variable that is public, declared, or
  // named in its code.
  const listing = [...(reach.get("*") ?? [])];
  if (listing.length === 0) return reach;
  for (const [name, routes] of code.naming) {
    if (!isAmbient(name))
      add(
        name,
        listing.filter((id) => routes.has(id)),
      );
  }
  for (const name of [...reach.keys()].filter(isPublic).concat(declared)) {
    if (!isAmbient(name)) add(name, listing);
  }
  return reach;
}

/**
 * The manifest's `prerendered`. A variable also reaches pages through the config's `env` and the base path.
 * @param {Capture} capture
 * @param {RecordedPages["routes"]} routes
 * @param {Map<string, Set<string>>} reach
 * @param {Record<string, Seen>} seen
 * @returns {Prerendered}
 */
function prerenderedOf(capture, routes, reach, seen) {
  const { derived, effects, base } = capture;
  const configUses = capture.configUses();
  const namesOf = (/** @type {Iterable<string>} */ [...ids] = []) =>
    ids.map((id) => routes[id].name);
  /** @type {Map<string, Set<string>>} */
  const pages = new Map();
  /** @type {(name: string, ids?: Iterable<string>) => void} */
  const add = (name, ids) =>
    void pages.set(name, new Set([...(pages.get(name) ?? []), ...namesOf(ids)]));
  for (const [name, ids] of reach) if (name !== "*" && !(name in derived)) add(name, ids);
  for (const name of reach.has("*") ? Object.keys(seen).filter(isPublic) : []) {
    add(name, reach.get("*"));
  }
  for (const name of configUses) {
    add(name, name === base?.name ? Object.keys(routes) : []);
    for (const key of effects.get(name)?.keys ?? []) add(name, reach.get(key));
  }
  const anyPublic = [...new Set(namesOf(reach.get("*")))].sort();
  return { files: [], vars: reachTable(pages, seen), anyPublic, configUses };
}

module.exports = { NAMED, RouteCode, prerenderedOf, reachOf };
