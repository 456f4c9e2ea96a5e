// Runs the copy of next.config at start, for the parts of it that can change: routes, `env`, image
// hosts and the base path.
"use strict";

const path = require("node:path");
const { readJson } = require("../../../core/files.cjs");
const { Problem, some } = require("../../../core/problem.cjs");
const { explainFailure } = require("../../../server/pages/replay.cjs");
const { isBasePath } = require("../server/base-path.cjs");
const { run } = require("./program.cjs");
const { clientRewrites, resolveRoutes } = require("./routes.cjs");

/** @import { Build, Prepared } from "../server/types.js" */
/** @import { ReplayContext } from "../../../server/replay/context.cjs" */
/** @import { RecordedConfig } from "./types.js" */

/**
 * @param {Build} build
 * @param {RecordedConfig} recorded
 * @param {ReplayContext} context
 * @param {string[]} causes The variables that have changed.
 * @returns {Promise<Pick<Prepared, "basePath" | "derived" | "images" | "rewrites"> & { manifest: object }>}
 */
async function runConfig({ dir, root, next, settings }, recorded, context, causes) {
  /** @type {string[]} */
  const errors = [];
  const { error, warn } = console;
  const { exit } = process;
  // Next.js reports an invalid route with `console.error` and `process.exit`.
  Object.assign(console, { error: (text = "") => errors.push(String(text)), warn() {} });
  process.exit = () => {
    throw new Error("it has a route that is not valid");
  };
  try {
    context.requireSecrets(recorded.needs);
    const outcome = await context.watch(() =>
      run(recorded.program, process.env, { errors, deployed: root }),
    );
    context.refuseDummies(JSON.stringify([outcome.routes, outcome.env, outcome.images]));
    const basePath = settings.base ? (outcome.options.basePath ?? "") : settings.basePath;
    if (settings.base && !isBasePath(basePath)) {
      throw new Problem(
        `\`${basePath}\` cannot be the base path`,
        "write a path such as `/shop`, of letters, digits and `-_.~`, with no slash at its end",
      );
    }
    const built = readJson(path.join(dir, "routes-manifest.json"));
    const routes = await resolveRoutes(next, recorded.routes, outcome.routes, basePath);
    const rewrites = clientRewrites(routes);
    const isNew =
      settings.base || JSON.stringify(rewrites) !== JSON.stringify(clientRewrites(built));
    const hosts = Object.entries(recorded.addedImages);
    const derived = Object.keys(settings.derived).map((it) => [
      it,
      outcome.env[it]?.toString() ?? null,
    ]);
    return {
      basePath,
      derived: Object.fromEntries(derived),
      images: Object.fromEntries(hosts.map(([key, it]) => [key, [...outcome.images[key], ...it]])),
      rewrites: settings.hasPagesRouter && isNew ? rewrites : undefined,
      manifest: { ...built, ...routes, basePath },
    };
  } catch (cause) {
    const lines = [Object(cause).message ?? cause, ...errors.map((it) => it.trim())].filter(
      Boolean,
    );
    throw new Problem(
      `next.config fails with this value of ${some(causes)}: ${lines.join("\n")}`,
      explainFailure(cause, {}, []).hint,
    );
  } finally {
    Object.assign(console, { error, warn });
    process.exit = exit;
  }
}

module.exports = { runConfig };
