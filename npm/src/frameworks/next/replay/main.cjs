// A script that runs next.config and renders pages again. A start with other values runs it, and so
// does the build's rehearsal.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { deflateRawSync } = require("node:zlib");
const { buildFolder } = require("../../../core/carry.cjs");
const { readJson, slashed } = require("../../../core/files.cjs");
const { setVariables } = require("../../../core/values.cjs");
const { replyToParent } = require("../../../server/child.cjs");
const { renderEach } = require("../../../server/pages/render-each.cjs");
const { CONFIG, stalePages } = require("../../../server/pages/stale.cjs");
const { masked } = require("../../../server/replay/mask.cjs");
const { ReplayContext } = require("../../../server/replay/context.cjs");
const { moveFiles } = require("../server/base-path.cjs");
const { isPublic, storeOf } = require("../server/names.cjs");
const { open } = require("../server/prepare.cjs");
const { runConfig } = require("./config.cjs");
const { Pages } = require("./pages.cjs");

/** @import { Prepared } from "../server/types.js" */
/** @import { Recorded, RecordedPages } from "./types.js" */

/** @typedef {{ texts: Record<string, string>, failures: Record<string, string> }} Rehearsal */

/** How many pages of each route a rehearsal renders. */
const REHEARSED_PAGES = 3;

/** @type {{ isLate?: boolean, rehearse?: string[] }} `rehearse` has the ids of routes. */
const task = JSON.parse(fs.readFileSync(0, "utf8"));
const build = open(buildFolder());
const { dir, root, settings } = build;
/** @type {Recorded} */
const { config, pages, seen, unset } = readJson(path.join(storeOf(dir), "record.json"));
const privacy = {
  names: [...Object.keys(seen), ...unset],
  isPublic: (/** @type {string} */ name) => isPublic(name) || name === settings.base?.variable,
};
const newContext = () => new ReplayContext({ store: storeOf(dir), root, seen });

/** @returns {Promise<Prepared>} */
async function prepare() {
  const stale = stalePages(readJson(path.join(dir, ".unbake/manifest.json")), process.env);
  const causes = stale.get(CONFIG) ?? [];
  stale.delete(CONFIG);
  const context = newContext();
  /** @type {Prepared} */
  const prepared = { basePath: settings.basePath, derived: settings.derived, files: {}, pages: 0 };
  /** @type {(file: string, bytes: Buffer | string | null) => void} */
  const replace = (file, bytes) => {
    const packed = bytes === null ? null : deflateRawSync(bytes, { level: 1 }).toString("base64");
    prepared.files[slashed(path.relative(root, file))] = packed;
  };

  if (config && causes.length > 0 && !task.isLate) {
    const { manifest, ...outcome } = await runConfig(build, config, context, causes);
    Object.assign(prepared, outcome);
    replace(path.join(dir, "routes-manifest.json"), JSON.stringify(manifest));
  }
  moveFiles(build, prepared.basePath);
  setVariables(prepared.derived);
  if (!pages) {
    const all = [...stale.keys()].map((name) => ({ path: name }));
    await renderEach(all, stale, () =>
      Promise.reject(new Error('the build has `renderer = "off"`')),
    );
    return prepared;
  }

  const routes = Object.entries(pages.routes).map(([id, it]) => ({ id, path: it.name, ...it }));
  // The build tried the config with one changed variable at a time. Several together may change an
  // `env` key or the base path, and so make more routes stale.
  for (const { path: name, keys = [] } of routes.filter((it) => !stale.has(it.name))) {
    const hasNewKey = keys.some((key) => prepared.derived[key] !== settings.derived[key]);
    if (hasNewKey || prepared.basePath !== settings.basePath) stale.set(name, causes);
  }
  if (stale.size === 0) return prepared;
  const renderer = new Pages(build, pages, context, prepared.basePath);
  prepared.causes = await renderEach(routes, stale, async ({ id }) => {
    const { paths, files } = await renderer.render(id);
    for (const [file, bytes] of files) replace(file, bytes);
    prepared.pages = paths.length + (prepared.pages ?? 0);
  });
  for (const [file, content] of renderer.manifests.files()) replace(file, JSON.stringify(content));
  return prepared;
}

/** @type {(ids: string[]) => Promise<Rehearsal>} */
async function rehearse(ids) {
  const context = newContext();
  setVariables(settings.derived);
  const recorded = /** @type {RecordedPages} */ (pages);
  const renderer = new Pages(build, recorded, context, settings.basePath);
  /** @type {Rehearsal} */
  const found = { texts: {}, failures: {} };
  for (const id of ids) {
    await renderer.render(id, REHEARSED_PAGES).then(
      ({ paths, files }) => (found.texts[id] = [...paths, ...files.values()].join("\n")),
      (error) => (found.failures[id] = masked(error.message, process.env, privacy)),
    );
  }
  return found;
}

replyToParent(() => (task.rehearse ? rehearse(task.rehearse) : prepare()), privacy);
