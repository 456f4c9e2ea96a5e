// Searches a server's finished code for two things: the hooks that its adapter meant to put there,
// and values that a config or a plugin has compiled in.
"use strict";

const path = require("node:path");
const { filesIn, readText } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const session = require("../../core/session.cjs");
const { isDistinctive } = require("../../core/values.cjs");
const { hookNames } = require("../hooks.cjs");

/** @import { Output, Server } from "../types.js" */
/** @import { App } from "./finish.cjs" */

/** The files to search. Astro keeps its prerendered pages' headers in `_headers.json`. */
const CODE = /\.[cm]?js$|^_headers\.json$/;

/**
 * Reports each variable whose value is in the server's code as fixed. The binary does the same for
 * the files that browsers get. Throws a `Problem` if the server's table of files lacks our hook.
 * @param {App} app
 * @param {Output & { server: Server }} output
 * @returns {string[]} Warnings.
 */
function checkServerCode({ findings, defines, prefixes, isFromFile, bundler }, output) {
  const { dir, server, overridden, pageCopies } = output;
  const declared = session.samples();
  const values = Object.entries(defines.env).filter(
    ([name, value = ""]) =>
      (isFromFile(name) || hasPrefix(name, prefixes) || name in declared) &&
      isDistinctive(value) &&
      !overridden?.includes(name),
  );
  const skipped = [path.join(dir, server.public), path.join(dir, ".unbake")];
  const enters = (/** @type {string} */ it) =>
    !skipped.includes(it) && !it.endsWith("node_modules") && !pageCopies?.test(it);
  const hooks = hookNames(findings.code.global);
  const unseen = new Set(Object.values(hooks));
  /** @type {string[] | undefined} */
  let sources;
  for (const file of filesIn(dir, CODE, enters)) {
    const text = readText(file);
    for (const hook of unseen) if (text.includes(hook)) unseen.delete(hook);
    for (const [name, value = ""] of values.filter(([, it = ""]) => text.includes(it))) {
      sources ??= [...findings.sources].filter((it) => path.isAbsolute(it)).map(readText);
      if (sources.some((source) => source.includes(value))) continue;
      findings.fix(name, `its value is compiled into ${findings.relative(file)}`, false);
    }
  }

  if (server.hasFileTable && unseen.has(hooks.files)) {
    throw new Problem(
      `unbake does not know this build of ${bundler}: its server's table of files is not where it was`,
      "update unbake, or try another release of the framework; do not deploy this output",
    );
  }
  if (!unseen.has(hooks.pages)) return [];
  return [
    `unbake did not find where ${bundler} renders a page, so browsers will get their values with one more request, which blocks the page`,
  ];
}

module.exports = { checkServerCode };
