// The rehearsal: bundles the renderer, and renders the build's pages with it once more, to learn
// which variables, files and backends each page uses.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { filesIn, packageJson, readJson, readText } = require("../../core/files.cjs");
const { some } = require("../../core/problem.cjs");
const { log, timed } = require("../../core/verbose.cjs");
const { runChild } = require("../child.cjs");
const { LIST, RENDERER, STORE, hashOf } = require("../pages/renderer.cjs");
const { distance } = require("./distance.cjs");
const { pruneCode } = require("./loaded-code.cjs");
const { Passes } = require("./passes.cjs");
const { reachOf } = require("./reach.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Files } from "../pages/renderer.cjs" */
/** @import { Output, Page, Renderer } from "../types.js" */
/** @import { Pass } from "./passes.cjs" */
/** @import { Reads } from "./reach.cjs" */

/** @type {(files: Files | undefined) => string} */
const textOf = (files) => Object.values(files ?? {}).join("\n");

class Rehearsal {
  /** @type {Map<string, Set<string>>} The paths, by variable. `*` stands for a listing. */
  reach = new Map();
  /** @type {string | undefined} */
  list;
  /** @type {Pass | undefined} */
  #backward;
  /** @type {Pass | undefined} */
  #listing;
  /** @type {Record<string, string[]>} What each chunk of the renderer was made of. */
  #modules = {};

  /**
   * Throws if the renderer cannot be bundled or loaded.
   * @param {Output & { renderer: Renderer, pages: Page[] }} output The `files` of its pages are
   *   completed in place.
   * @param {{ root: string, global: string, scratch: string, env: Env }} app
   * @param {(name: string) => boolean} counts Whether a read of `name` counts. Libraries read
   *   variables of their own, such as DEBUG.
   */
  constructor({ dir, server, renderer, pages }, { root, global, scratch, env }, counts) {
    this.dir = dir;
    this.pages = pages;
    this.hasPackages = server?.needsPackages;
    const { dependencies = {} } = server?.needsPackages ? packageJson(root) : {};
    const outDir = path.join(dir, RENDERER);
    const external = Object.keys(dependencies);
    if (renderer.folder) fs.cpSync(renderer.folder, outDir, { recursive: true });
    else {
      const task = { ...renderer, root, outDir, external };
      const bundle = () => runChild(require.resolve("./bundle.cjs"), process.env, task);
      this.#modules = timed("bundling the renderer", bundle).modules;
    }

    this.passes = new Passes({ dir, store: path.join(dir, STORE), root, global }, scratch, env);
    /** @type {(pass: Pass) => Reads} */
    const readsOf = ({ reads }) => reads.filter(([name]) => name === "*" || counts(name));
    this.first = this.passes.run(pages);
    for (const page of pages) {
      page.files = [...new Set([...page.files, ...Object.keys(this.first.filesOf(page) ?? {})])];
      if (this.first.tolerant.includes(page.path)) page.toleratesFailure = true;
      if (page.path in this.first.failures) page.failsOutsideBuild = true;
    }
    if (readsOf(this.first).length > 0) {
      this.#backward = this.passes.run(pages.toReversed());
      const paths = pages.map((page) => page.path);
      const routes = new Map(pages.map((page) => [page.path, page.route]));
      /** @param {string[]} wanted */
      const pass = (wanted) => {
        const set = new Set(wanted);
        return readsOf(this.passes.run(pages.filter((page) => set.has(page.path))));
      };
      this.reach = reachOf(paths, readsOf(this.first), readsOf(this.#backward), pass, routes);
    }
    for (const paths of this.reach.values()) {
      const groups = new Set(pages.flatMap((it) => (paths.has(it.path) && it.group) || []));
      for (const page of pages) if (page.group && groups.has(page.group)) paths.add(page.path);
    }
    for (const [name, paths] of this.reach) log(`${name} is read for ${some(paths)}`);
    if (!renderer.hasList) return;
    const page = { path: LIST, files: [] };
    const pass = (this.#listing = this.passes.run([page]));
    Object.assign(this.first.failures, pass.failures);
    this.list = hashOf(pass.filesOf(page) ?? {});
    for (const [name] of readsOf(pass)) {
      this.reach.set(name, (this.reach.get(name) ?? new Set()).add(LIST));
    }
  }

  /** The text of the renderer. */
  code() {
    return filesIn(path.join(this.dir, RENDERER), /\.mjs$/).map(readText);
  }

  /**
   * Whether `text` differs from `page` by more than two renders of that page differ from each
   * other.
   * @param {Page} page
   * @param {string} text
   */
  differs(page, text) {
    const usual = textOf(this.first.filesOf(page));
    if (usual === text) return false;
    return distance(usual, text) > 2 * distance(usual, textOf(this.#backward?.filesOf(page)));
  }

  /**
   * Removes the code that only other pages need from the renderer. Returns the code, files and
   * answers that the `wanted` pages use.
   * @param {Page[]} wanted
   */
  keepOnly(wanted) {
    const pages = wanted.filter((page) => page.path !== LIST);
    const isAll = pages.length === this.pages.length;
    const passes = [
      ...(isAll ? [this.first, this.#backward] : [pages.length > 0 && this.passes.run(pages)]),
      pages.length < wanted.length && this.#listing,
    ].flatMap((pass) => pass || []);
    const folder = fs.realpathSync(path.join(this.dir, RENDERER));
    /** @param {Pass[]} all */
    const loadedIn = (all) => new Set(all.flatMap((it) => it.loaded.map(([file]) => file)));
    pruneCode(folder, loadedIn(passes), loadedIn([this.first]));
    const chunks = Object.keys(this.#modules).filter((it) => fs.existsSync(path.join(folder, it)));
    const asked = new Set(passes.flatMap((pass) => Object.values(pass.asked)));
    return {
      code: this.code(),
      modules: chunks.flatMap((name) => this.#modules[name]),
      uses: passes.flatMap((pass) => pass.uses),
      *exchanges() {
        for (const file of asked) yield readJson(file);
      },
    };
  }

  /** Warnings about pages that cannot be rendered again, or that would come out differently. */
  warnings() {
    const reached = new Set([...this.reach.values()].flatMap((it) => [...it]));
    const edited = this.pages.filter((page) => {
      const names = reached.has(page.path) ? Object.keys(this.first.filesOf(page) ?? {}) : [];
      const built = names.map((name) => readText(path.join(this.dir, name)));
      return names.length > 0 && this.differs(page, built.join("\n"));
    });
    const failed = Object.keys(this.first.failures);
    const cause = Object.values(this.first.failures)[0];
    return [
      ...(failed.length > 0
        ? [
            `cannot render ${some(failed)} outside the build, so a start with other values may stop: ${cause}`,
          ]
        : []),
      ...(edited.length > 0
        ? [
            `a plugin or a later step changed ${some(edited.map((it) => it.path))}, which a page that is rendered again will lack`,
          ]
        : []),
    ];
  }
}

module.exports = { Rehearsal, textOf };
