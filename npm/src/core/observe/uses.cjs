// Which of a config's reads its observation accounts for. Any other read may have gone into a plugin's
// closure, where no comparison of configs sees it, so that one stays unexplained.
"use strict";

const { PUBLIC_PREFIXES, hasPrefix } = require("../public.cjs");
const trace = require("../trace/index.cjs");

/** @import { Observed } from "./analysis.cjs" */

/**
 * The variables that the config does something known with, by what it does.
 * @param {Observed} observed
 * @returns {Record<string, string[]>}
 */
const usesOf = ({ passed, pages, base, computed, dev, checked, rejected }) => ({
  "passes on": Object.values(passed).map((read) => read.name),
  "prints into a page": Object.values(pages).flatMap((slots) => slots.map((it) => it.name)),
  "takes the base path from": base ? [base.name] : [],
  "computes with": Object.values(computed).flat(),
  "gives the dev server": dev,
  checks: checked,
  "accepts no other value for": rejected,
});

/**
 * @param {Observed} observed
 * @param {string[]} prefixes The bundler's public prefixes.
 */
function explainReads(observed, prefixes) {
  // `Findings` fixes what shapes an option or a page only if it is a variable of the app.
  const isSure = (/** @type {string} */ key) => /^(define|base):/.test(key);
  const computed = Object.entries(observed.computed).filter(([key]) => isSure(key));
  const uses = usesOf({ ...observed, computed: Object.fromEntries(computed), rejected: [] });
  const known = new Set(Object.values(uses).flat());
  const passedOn = Object.values(observed.open).flat();
  trace.explain(
    ({ name, isGuess }) =>
      known.has(name) ||
      hasPrefix(name, passedOn) ||
      // A schema or a table of defaults lists the variables that the app itself reads.
      (isGuess === true && hasPrefix(name, [...PUBLIC_PREFIXES, ...prefixes])),
  );
}

module.exports = { explainReads, usesOf };
