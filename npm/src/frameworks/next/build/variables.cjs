// The variables of a Next.js build, as its manifest lists them.
"use strict";

const path = require("node:path");
const { referencedNames, seenValues } = require("../../../core/defaults.cjs");
const session = require("../../../core/session.cjs");
const { digest } = require("../../../core/values.cjs");
const { isPublic } = require("../server/names.cjs");
const { told } = require("./plan.cjs");
const { isOptionalIn } = require("./sources.cjs");

/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

const ENV_FILES = [".env.production.local", ".env.local", ".env.production", ".env"];

/**
 * It keeps only the values that a plain build would hold too.
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Set<string>} shipped The names that the browser's code looks up.
 * @param {string[]} onServer The names that the server's compiled code reads.
 */
function variables(capture, plan, shipped, onServer) {
  const { root, env, mentions, fixed, effects, derived, standIns, base } = capture;
  const planned = Object.values(plan.names).map((alias) => alias.variable);
  // Text that merely looks like a look-up must not publish a private variable.
  const inBrowser = planned.filter((name) => shipped.has(name));
  // A package that is not bundled reads variables where we do not look.
  const read = plan.isExport ? [] : told("read").map((it) => it.name);
  const isSet = (/** @type {string} */ name) => isPublic(name) && name in env;
  const followed = plan.isExport ? [] : capture.configUses();
  const used = [
    ...inBrowser,
    ...[...onServer, ...read].filter((it) => isPublic(it) && it in plan.names),
  ];
  if (shipped.has("*")) used.push(...Object.keys(env).filter(isSet));

  // A private name in the browser is a key of the config's `env`, which gets its value from there.
  const kept = new Set(used.filter((name) => isPublic(name) || plan.isExport));
  for (const name of [...followed, ...plan.baked]) {
    if (effects.get(name)?.isShown || isPublic(name) || name === base?.name) kept.add(name);
  }
  const values = Object.entries(env).filter(
    ([it]) => (kept.has(it) || isSet(it)) && !(it in standIns),
  );
  const seen = seenValues({
    values: Object.fromEntries(values),
    shell: session.shell,
    files: ENV_FILES.map((name) => path.join(root, name)),
  });
  for (const name of kept) {
    const { template = "", references = {} } = seen[name] ?? {};
    for (const inner of referencedNames(template))
      if (inner in references && seen[inner]) kept.add(inner);
  }

  // A key of the config's `env` is no variable that anyone sets.
  const own = [...used, ...kept].filter(
    (name) => plan.isExport || !(name in derived) || name in env,
  );
  const entries = [...new Set([...own, ...fixed.keys(), ...followed])].map((name) => {
    const use = fixed.get(name);
    const files = mentions.get(name) ?? [];
    const entry = {
      default: kept.has(name) ? seen[name] : undefined,
      files,
      inBrowser: inBrowser.includes(name) && (isPublic(name) || plan.isExport),
      optional:
        name === base?.name ||
        name in derived ||
        files.every((it) => isOptionalIn(path.join(root, it), name, read.includes(name))),
      fixed: use && { ...use, digest: digest(name in standIns ? undefined : env[name]) },
    };
    return /** @type {const} */ ([name, entry]);
  });
  return Object.fromEntries(entries);
}

module.exports = { variables };
