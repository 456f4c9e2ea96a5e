// Renders the stale pages of any framework one by one, and reports all that fail in one problem.
"use strict";

const { Problem, some } = require("../../core/problem.cjs");
const { OTHER_LIST, REBUILD } = require("./replay.cjs");

const MOST_CAUSES = 10;

/**
 * @template {{ path: string }} Page
 * @param {Page[]} pages
 * @param {Map<string, string[]>} stale From `stalePages`.
 * @param {(page: Page) => Promise<void>} render Is called for each page that is stale.
 * @returns {Promise<string[]>} The variables that made them stale.
 */
async function renderEach(pages, stale, render) {
  /** @type {Map<string, { hint: string, paths: Set<string> }>} By cause. */
  const failures = new Map();
  for (const page of pages.filter((it) => stale.has(it.path))) {
    await render(page).catch((error) => {
      const cause = error instanceof Error ? error.message : String(error);
      const hint = error instanceof Problem ? error.hint : REBUILD;
      const { paths = new Set() } = failures.get(cause) ?? {};
      failures.set(cause, { hint, paths: paths.add(page.path) });
    });
  }

  /** @param {Iterable<string>} paths */
  const causesOf = ([...paths]) => [...new Set(paths.flatMap((it) => stale.get(it) ?? []))].sort();
  if (failures.size === 0) return causesOf(stale.keys());
  const shown = [...failures].slice(0, MOST_CAUSES);
  const lines = shown.map(([cause, { paths }]) => {
    const what =
      cause === OTHER_LIST ? "the list of pages changes" : `cannot render ${some(paths)} again`;
    return `${what} for this value of ${some(causesOf(paths))}: ${cause}`;
  });
  throw new Problem(lines.join("\n"), [...new Set(shown.map(([, it]) => it.hint))].join("; "));
}

module.exports = { renderEach };
