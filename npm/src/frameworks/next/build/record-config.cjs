// Records what a start needs to run next.config again, leaving out every secret.
"use strict";

const path = require("node:path");
const { readJson, write } = require("../../../core/files.cjs");
const { Answers } = require("../../../server/replay/answers.cjs");
const { Secrets } = require("../../../server/replay/secrets.cjs");
const { listsOf, resolveRoutes } = require("../replay/routes.cjs");
const { storeOf } = require("../server/names.cjs");

/** @import { Seen } from "../../../server/replay/types.js" */
/** @import { Outcome } from "../replay/program.cjs" */
/** @import { RecordedConfig } from "../replay/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Record<string, Seen>} seen
 * @param {(file: string, text: string) => boolean} isSecret For a command's output, `file` is empty.
 * @returns {Promise<RecordedConfig | undefined>}
 */
async function recordConfig(capture, { dir, basePath }, seen, isSecret) {
  const { next, config, routes: located, base, derived } = capture;
  if (!config.copy || !located) return undefined;
  const { addedImages, loadedBeforeFiles, ...rest } = located;
  const file = path.join(dir, "routes-manifest.json");
  const manifest = readJson(file);
  const routes = { ...rest, appended: listsOf(manifest).beforeFiles.slice(loadedBeforeFiles) };
  const { program, built } = config.copy;
  if (base) {
    // The manifest was made for the sentinel. Make it again, since Next.js and the config may both
    // give other routes for an empty base path.
    const resolved = await resolveRoutes(next, routes, built.routes, basePath);
    write(file, JSON.stringify({ ...manifest, ...resolved }));
  }

  /** @param {Outcome} [outcome] */
  const followed = (outcome) =>
    JSON.stringify([
      outcome?.routes,
      outcome?.images,
      Object.keys(derived).map((it) => outcome?.env[it]),
    ]);
  const given = { ...config.env, ...config.usedSamples };
  const needs = [];
  for (const name of [...config.reads].filter((it) => seen[it]?.isStandIn)) {
    const env = { ...given, [name]: seen[name].instead };
    const answers = new Answers(storeOf(dir), new Secrets(seen, env));
    const find = (/** @type {string} */ request) =>
      answers.find(request) ?? config.exchanges.get(request)?.answer;
    if (followed((await config.attempt(env, find)).built) !== followed(built)) needs.push(name);
  }

  // A secret in a file or a command's output is usually meant for a plugin. Try the config without
  // each, to find the ones that it needs at start.
  /** @type {string[]} */
  const needed = [];
  for (const [key, call] of Object.entries(program.calls)) {
    const text = call.bytes === undefined ? call.value : atob(call.bytes);
    if (typeof text !== "string" || !text || !isSecret(call.file ?? "", text)) continue;
    program.calls[key] = { withheld: "unneeded" };
    if (followed((await config.attempt(given)).built) === followed(built)) continue;
    program.calls[key] = call;
    needed.push(key);
  }
  for (const key of needed) {
    program.calls[key] = { ...program.calls[key], value: undefined, bytes: undefined };
    program.calls[key].withheld = "needed";
  }
  return { program, routes, addedImages, needs };
}

module.exports = { recordConfig };
