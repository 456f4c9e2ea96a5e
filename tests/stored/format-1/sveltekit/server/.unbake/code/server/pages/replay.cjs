// Renders pages with this process's values, and otherwise with what the build's render got.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { Problem } = require("../../core/problem.cjs");
const { replayFiles } = require("../replay/files.cjs");
const { Surroundings } = require("../replay/surroundings.cjs");
const { LIST, STORE, hashOf, loadRenderer } = require("./renderer.cjs");

/** @import { Page, PagesRecord } from "../types.js" */
/** @import { Files } from "./renderer.cjs" */

const REBUILD = "build with these values";
const OTHER_LIST = "a start can neither add nor remove a page";

/**
 * @param {string} dir The build's folder.
 * @param {PagesRecord} record
 * @returns {(page: Page) => Promise<Files>} Throws why a page cannot be rendered.
 */
function replayer(dir, record) {
  const [store, root] = [path.join(dir, STORE), path.resolve(dir, record.root)];
  if (fs.existsSync(root)) process.chdir(root);
  const surroundings = new Surroundings({ store, root, seen: record.seen });
  replayFiles({ store, root }, record.files, (name) => {
    const problem = new Problem(`it reads ${name}, which the build did not read`, REBUILD);
    surroundings.troubles.push({ problem });
  });
  /** @type {ReturnType<typeof loadRenderer> | undefined} */
  let loading;

  return async (page) => {
    if (record.failure) throw new Problem(record.failure, REBUILD);
    surroundings.require(page.needs);
    const render = await (loading ??= surroundings.watch(() =>
      loadRenderer({ dir, root, global: record.global }),
    ));
    const files = await surroundings.watch(() => render(page), Boolean(page.toleratesFailure));
    for (const bytes of Object.values(files)) surroundings.refuseStandIns(bytes.toString("latin1"));
    if (page.path !== LIST) return files;
    if (hashOf(files) !== record.list) throw new Problem(OTHER_LIST, REBUILD);
    return {};
  };
}

module.exports = { OTHER_LIST, REBUILD, replayer };
