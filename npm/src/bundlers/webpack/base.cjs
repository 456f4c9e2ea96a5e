// Replaces the config's public path by a mark, so that the base path can change at start. assets.cjs
// turns that mark into a look-up in scripts, and into a relative URL in styles.
"use strict";

const path = require("node:path");
const { BASE_MARK, baseKind } = require("../../core/findings.cjs");

/** @import { Compiler } from "webpack" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Project } from "./types.js" */

/**
 * @param {Compiler} compiler
 * @param {Project} project
 * @param {Findings} findings
 * @returns {string | undefined} The base path, if the framework has compiled it in.
 */
function markBase({ options }, project, findings) {
  const built = options.output.publicPath ?? "auto";
  // Only a plain folder can move: not a function, a path with `[hash]`, or one without a final slash.
  if (typeof built !== "string" || built.includes("[")) return;
  if (project.hasFixedBase) return built.startsWith("/") ? built : undefined;
  const kind = baseKind(built, options.output.path ?? path.resolve("dist"));
  if (kind === "never" || (kind === "marked" && !built.endsWith("/"))) return;

  const trailingSlash = !project.hasBareBase;
  const spelled = built === "auto" ? "" : trailingSlash ? built : built.slice(0, -1);
  findings.base = { prefix: kind === "marked" ? built : "./", spelled, trailingSlash };
  if (kind === "relative") return;

  // Frameworks repeat the path in the options of loaders and plugins.
  /** @param {any} holder */
  const mark = (holder) => {
    if (holder?.publicPath === built) holder.publicPath = BASE_MARK;
  };
  /** @param {any} rule */
  const markRule = (rule) => {
    [rule?.options, rule?.generator].forEach(mark);
    [rule?.rules, rule?.oneOf, rule?.use].flat().filter(Boolean).forEach(markRule);
  };
  mark(options.output);
  options.module.rules.forEach(markRule);
  for (const plugin of /** @type {any[]} */ (options.plugins)) {
    [plugin, plugin?.options, plugin?.userOptions, plugin?._args?.[0]].forEach(mark);
  }
}

module.exports = { markBase };
