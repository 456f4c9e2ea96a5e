// Configs take their variables from Vite's `loadEnv`, which returns a copy of the environment. Tracing
// that copy tells which variables a config really reads, where its text would name too many.
"use strict";

const { traced, untraced } = require("../../core/trace/index.cjs");
const { callers } = require("../../core/trace/readers.cjs");

/** @typedef {(...parameters: unknown[]) => Record<string, string>} LoadEnv */

/** @type {(loadEnv: LoadEnv) => LoadEnv} */
const withTrace =
  (loadEnv) =>
  (...parameters) => {
    const env = untraced(() => loadEnv(...parameters));
    return callers().find((it) => it.by)?.by === "bundler" ? env : traced(env);
  };

module.exports = { withTrace };
