// Loads a build's renderer: the app's server code, bundled so that it can render pages again.
"use strict";

const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { Problem } = require("../../core/problem.cjs");
const { sha256 } = require("../../core/values.cjs");
const { defineLookUp } = require("../look-up.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Page, SetUp } from "../types.js" */
/** @typedef {Record<string, Buffer>} Files */

/** The folder, inside a build, that holds the renderer and its record. */
const STORE = ".unbake/pages";
const RENDERER = `${STORE}/renderer`;
/** A pseudo-path. Rendering it gives the list of pages, so that a start notices if that changes. */
const LIST = "(the list of pages)";
/** The global from which bundled modules get their original paths, as for `import.meta.url`. */
const ROOT = "__unbake_root__";
const TIMEOUT_SECONDS = 300;
const REBUILD = "build with these values";

/**
 * @param {{ dir: string, store: string, root: string, global: string }} build
 * @param {object} [hooks]
 * @param {Env} [hooks.unwatched]
 * @param {() => never} [hooks.lacksCode] Called in place of a chunk that the build did not keep.
 * @returns {Promise<(page: Page) => Promise<Files>>}
 */
async function loadRenderer(
  { dir, store, root, global },
  { unwatched = process.env, lacksCode } = {},
) {
  process.env.NODE_ENV = "production";
  defineLookUp(
    global,
    (name) => process.env[name],
    () => process.env,
  );
  /** @param {string} name */
  const file = (name) => path.join(root, name);
  const url = (/** @type {string} */ name) => pathToFileURL(file(name)).href;
  Object.assign(globalThis, { [ROOT]: { file, url, lacksCode } });
  /** @type {{ default: SetUp }} */
  const { default: setUp } = await import(
    pathToFileURL(path.join(store, "renderer/index.mjs")).href
  );
  const render = await setUp({ dir, root, unwatched });

  /** @param {Page} page */
  async function filesOf(page) {
    const result = await render(page);
    if (typeof result.arrayBuffer !== "function") {
      return Object.fromEntries(
        Object.entries(result).map(([name, it]) => [name, Buffer.from(it)]),
      );
    }
    const response = /** @type {Response} */ (result);
    if (response.status !== (page.status ?? 200)) {
      const cause = `its status is ${response.status}`;
      // Below 500 the app has not failed: a rebuild would write a redirect, or leave the page out.
      throw response.status >= 500 ? new Error(cause) : new Problem(cause, REBUILD);
    }
    return { [page.files[0]]: Buffer.from(await response.arrayBuffer()) };
  }

  return (page) =>
    new Promise((resolve, reject) => {
      // Frameworks answer a page's error with a status, and only log its cause.
      const { error: log } = console;
      /** @type {Error | undefined} */
      let logged;
      console.error = (...all) => void (logged ??= all.find((it) => it instanceof Error));
      const late = new Problem(`it takes over ${TIMEOUT_SECONDS} s`, REBUILD);
      const timer = setTimeout(reject, TIMEOUT_SECONDS * 1000, late);
      timer.unref();
      filesOf(page)
        .finally(() => (clearTimeout(timer), (console.error = log)))
        .then(resolve, (error) => reject(logged ?? error));
    });
}

/** @param {Files} files */
const hashOf = (files) => sha256(Buffer.concat(Object.values(files)));

module.exports = { LIST, REBUILD, RENDERER, ROOT, STORE, hashOf, loadRenderer };
