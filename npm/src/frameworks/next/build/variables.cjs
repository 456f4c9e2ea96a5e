// Records in `Findings` how a Next.js build uses its variables, and returns the summary.
"use strict";

const path = require("node:path");
const { Defines } = require("../../../core/defines.cjs");
const { envFiles } = require("../../../core/frameworks.cjs");
const { isPublic, prefixes } = require("../server/names.cjs");
const { readNotes } = require("./plan.cjs");
const { versionOf } = require("./relied-on.cjs");

/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Set<string>} shipped The names that the browser's code looks up.
 * @param {string[]} compiledIn The names that the server's compiled code reads.
 */
function summarize(capture, plan, shipped, compiledIn) {
  const { findings, root, env, mentions, effects, derived, base } = capture;
  // A key of the config's `env` is not a variable that a user can set.
  const isVariable = (/** @type {string} */ name) =>
    plan.isExport || !(name in derived) || (isPublic(name) && name in env);
  const planned = Object.values(plan.names).map((alias) => alias.variable);
  for (const name of planned.filter((it) => shipped.has(it) && isVariable(it))) {
    findings.code.names.add(name);
    findings.shipped.add(name);
  }
  if (shipped.has("*")) {
    findings.shipped.add("*");
    findings.read("*", "the unbake package");
  }

  // Also count the reads seen while prerendering: an external package is not in the compiled code
  // that we search.
  const read = plan.isExport ? [] : readNotes("read").map((it) => it.name);
  for (const name of new Set([...compiledIn, ...read])) {
    if (name in plan.names && isVariable(name)) findings.describe(name, { isStored: true });
  }
  for (const name of [...(plan.isExport ? [] : capture.configUses()), ...plan.baked]) {
    const isShown = effects.get(name)?.isShown || isPublic(name) || name === base?.name;
    findings.describe(name, isShown ? { isStored: true } : {});
  }

  const real = Object.entries(env).filter(([name]) => !(name in capture.samples));
  const build = {
    dir: plan.dir,
    framework: "next",
    bundler: `Next.js ${versionOf(capture.next)} (${process.env.TURBOPACK ? "Turbopack" : "webpack"})`,
    prefixes,
    envFiles: envFiles("next", root, "production"),
    defines: new Defines(Object.fromEntries(real), findings.code),
  };
  // Go through the variables that the build uses: the sources mention more than those.
  for (const name of Object.keys(findings.summary(build).manifest.vars)) {
    const files = (mentions.get(name) ?? []).map((it) => path.join(root, it));
    for (const file of files) findings.read(name, file);
    if (name === base?.name || name in derived) findings.optional.add(name);
  }
  return findings.summary(build);
}

module.exports = { summarize };
