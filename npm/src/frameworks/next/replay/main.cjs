// The process that repeats a part of the build with other values, for `server/prepare.cjs`. It reads
// its task from standard input, and writes its result to descriptor 3, or its problem to 4.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { serialize } = require("node:v8");
const { deflateRawSync } = require("node:zlib");
const { readJson, slashed } = require("../../../core/files.cjs");
const { Problem, some } = require("../../../core/problem.cjs");
const { setVariables } = require("../../../core/values.cjs");
const { Surroundings } = require("../../../server/replay/surroundings.cjs");
const { moveFiles } = require("../server/base-path.cjs");
const { asBuilt, staleRoutes } = require("../server/changes.cjs");
const { isPublic, storeOf } = require("../server/names.cjs");

/** @import { Build, Prepared } from "../server/types.js" */
/** @import { Recorded } from "./types.js" */

/**
 * @typedef {object} Task
 * @property {Build} build
 * @property {string[]} [causes] The changed variables for which next.config must run again.
 * @property {string} [wantedBase]
 * @property {string[]} [rehearse] During the build: routes to try, in place of a start's work.
 */

/** @typedef {Record<string, { text: string } | { failure: string }>} Rehearsal */

/** Enough of a route to show whether it can be rendered. */
const REHEARSED_PAGES = 3;

/** @param {Build} build */
const surround = ({ dir, root, settings }) =>
  new Surroundings({ store: storeOf(dir), root, seen: settings.seen });

/**
 * @param {Task} task
 * @param {Recorded} recorded
 * @returns {Promise<Prepared>}
 */
async function prepare({ build, causes = [], wantedBase }, { config, pages }) {
  const { dir, root, settings } = build;
  const given = { ...process.env };
  const around = surround(build);
  const prepared = asBuilt(settings);
  /** @type {(file: string, bytes: Buffer | null) => void} */
  const replace = (file, bytes) =>
    void prepared.files.set(
      slashed(path.relative(root, file)),
      bytes && deflateRawSync(bytes, { level: 1 }),
    );

  if (config && causes.length > 0) {
    const { manifest, ...outcome } = await require("./config.cjs").runConfig(
      build,
      config,
      around,
      causes,
    );
    Object.assign(prepared, outcome);
    replace(path.join(dir, "routes-manifest.json"), Buffer.from(JSON.stringify(manifest)));
  }
  const variable = settings.base?.variable ?? "";
  if ((wantedBase ?? prepared.basePath) !== prepared.basePath) {
    throw new Problem(
      `cannot use the base path \`${wantedBase || "/"}\`: with it in ${variable}, next.config gives \`${prepared.basePath || "/"}\``,
      `set ${variable} to a value for which next.config gives that path, and leave out \`--base-path\``,
    );
  }
  moveFiles(build, prepared.basePath);
  setVariables(prepared.derived);

  const stale = staleRoutes(settings, { ...given, ...prepared.derived });
  if (prepared.basePath !== settings.basePath) {
    for (const id in pages?.routes) stale.set(id, [variable, ...(stale.get(id) ?? [])]);
  }
  if (!pages || stale.size === 0) return prepared;
  const renderer = new (require("./pages.cjs").Pages)(build, pages, around, prepared.basePath);
  /** @type {Map<string, { problem: Problem, ids: string[] }>} */
  const failures = new Map();
  for (const id of stale.keys()) {
    try {
      const { paths, files } = await renderer.render(id);
      for (const [file, bytes] of files) replace(file, bytes);
      prepared.rendered += paths.length;
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem;
      const ids = [...(failures.get(problem.message)?.ids ?? []), id];
      failures.set(problem.message, { problem, ids });
    }
  }
  /** @param {Iterable<string>} ids */
  const causesOf = ([...ids]) => [...new Set(ids.flatMap((id) => stale.get(id) ?? []))];
  if (failures.size > 0) {
    const lines = [...failures].map(([cause, { ids }]) => {
      const routes = some(new Set(ids.map((id) => pages.routes[id].name)));
      return `cannot render ${routes} again for this value of ${some(causesOf(ids))}: ${cause}`;
    });
    const hints = new Set([...failures.values()].map(({ problem }) => problem.hint));
    throw new Problem(lines.join("\n"), [...hints].join("; "));
  }
  for (const [file, content] of renderer.manifests.files()) {
    replace(file, Buffer.from(JSON.stringify(content)));
  }
  return { ...prepared, causes: causesOf(stale.keys()) };
}

/**
 * @param {Build} build
 * @param {string[]} ids
 * @param {Recorded} recorded
 * @returns {Promise<Rehearsal>}
 */
async function rehearse(build, ids, { pages }) {
  /** @type {Rehearsal} */
  const found = {};
  if (!pages) return found;
  const around = surround(build);
  setVariables(build.settings.derived);
  const renderer = new (require("./pages.cjs").Pages)(
    build,
    pages,
    around,
    build.settings.basePath,
  );
  for (const id of ids) {
    found[id] = await renderer.render(id, REHEARSED_PAGES).then(
      ({ paths, files }) => ({ text: [...paths, ...files.values()].join("\n") }),
      (error) => ({ failure: error.message }),
    );
  }
  return found;
}

/**
 * @param {Task} task
 * @param {string} message
 */
function withoutPrivateValues({ build: { settings } }, message) {
  const names = [
    ...Object.keys(settings.seen),
    ...Object.keys(settings.reach),
    ...settings.configUses,
  ];
  // An error of the app's may quote one. A shorter value would be found in any text.
  const isHidden = (/** @type {string} */ name) =>
    !isPublic(name) && name !== settings.base?.variable && (process.env[name]?.length ?? 0) >= 6;
  return names
    .filter(isHidden)
    .reduce((text, name) => text.replaceAll(String(process.env[name]), `<${name}>`), message);
}

/** @type {(descriptor: number, bytes: Buffer | string) => void} */
function end(descriptor, bytes) {
  // The app may have left timers and connections behind.
  const socket = new (require("node:net").Socket)({ fd: descriptor, readable: false });
  socket.end(bytes, () => process.exit());
}

/** @type {Task} */
const task = JSON.parse(fs.readFileSync(0, "utf8"));
const recorded = readJson(path.join(storeOf(task.build.dir), "record.json"));
(task.rehearse ? rehearse(task.build, task.rehearse, recorded) : prepare(task, recorded)).then(
  (result) => end(3, serialize(result)),
  (error) => {
    const isOurs = !(error instanceof Problem);
    const { message, hint = "check that the build was copied whole, with its node_modules" } =
      error;
    const text = isOurs ? `cannot apply the new values: ${message}` : message;
    end(4, JSON.stringify({ message: withoutPrivateValues(task, text), hint }));
  },
);
