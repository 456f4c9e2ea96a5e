// Loads the renderer that a build carries.
"use strict";

const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { sha256 } = require("../../core/values.cjs");
const { defineLookUp } = require("../look-up.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Page, SetUp } from "../types.js" */
/** @typedef {Record<string, Buffer>} Files */

/** Inside a build. */
const STORE = ".unbake/pages";
const RENDERER = `${STORE}/renderer`;
/** The path that asks for the list of pages. */
const LIST = "(the list of pages)";
/** The global through which the renderer's modules find where they once were. */
const ROOT = "__unbake_root__";
const SECONDS = 300;

/**
 * @param {{ dir: string, root: string, global: string }} build
 * @param {Env} [unwatched]
 * @returns {Promise<(page: Page) => Promise<Files>>}
 */
async function loadRenderer({ dir, root, global }, unwatched = process.env) {
  process.env.NODE_ENV = "production";
  defineLookUp(
    global,
    (name) => process.env[name],
    () => process.env,
  );
  /** @param {string} name */
  const file = (name) => path.join(root, name);
  const url = (/** @type {string} */ name) => pathToFileURL(file(name)).href;
  Object.assign(globalThis, { [ROOT]: { file, url } });
  /** @type {{ default: SetUp }} */
  const { default: setUp } = await import(
    pathToFileURL(path.join(dir, RENDERER, "index.mjs")).href
  );
  const render = await setUp({ root, unwatched });

  /** @param {Page} page */
  async function filesOf(page) {
    const result = await render(page);
    if (typeof result.arrayBuffer !== "function") {
      return Object.fromEntries(
        Object.entries(result).map(([name, it]) => [name, Buffer.from(it)]),
      );
    }
    const response = /** @type {Response} */ (result);
    if (response.status !== (page.status ?? 200))
      throw new Error(`its status is ${response.status}`);
    return { [page.files[0]]: Buffer.from(await response.arrayBuffer()) };
  }

  return (page) =>
    new Promise((resolve, reject) => {
      // Frameworks answer a page's error with a status, and only log its cause.
      const { error: log } = console;
      /** @type {Error | undefined} */
      let logged;
      console.error = (...all) => void (logged ??= all.find((it) => it instanceof Error));
      const timer = setTimeout(reject, SECONDS * 1000, new Error(`it takes over ${SECONDS} s`));
      timer.unref();
      filesOf(page)
        .finally(() => (clearTimeout(timer), (console.error = log)))
        .then(resolve, (error) => reject(logged ?? error));
    });
}

/** @param {Files} files */
const hashOf = (files) => sha256(Buffer.concat(Object.values(files)));

module.exports = { LIST, RENDERER, ROOT, STORE, hashOf, loadRenderer };
