// The manual's table of what can change at start. The tests of each framework look up its row here,
// and compare the cells with what its builds really do, so the table cannot promise more than that.

import assert from "node:assert/strict";
import { prose } from "../support/manual.js";

/** The rows of the first table under `heading` in docs/frameworks.md, keyed by column title. */
export function tableUnder(heading) {
  const section = prose("docs/frameworks.md").split(`# ${heading}\n`)[1];
  const [titles, , ...rows] = /^(\|.*\n)+/m
    .exec(section)[0]
    .trim()
    .split("\n")
    .map((line) => line.split("|").slice(1, -1))
    .map((cells) => cells.map((cell) => cell.trim().replace(/^\[(.*)\]\(.*/, "$1")));
  return rows.map((cells) => Object.fromEntries(titles.map((title, at) => [title, cells[at]])));
}

export const abilities = tableUnder("What can change at start");

export const rowOf = (name) =>
  abilities.find((row) => row.Framework === name) ?? assert.fail(`the manual has no row "${name}"`);

/** Asserts that the manual agrees with what a test has just `found`. A boolean is "yes" or "no". */
export function manualSays(name, found) {
  for (const [column, result] of Object.entries(found)) {
    const cell = { true: "yes", false: "no" }[result] ?? result;
    const promised = rowOf(name)[column].replace(/, but .*/, "");
    assert.equal(promised, cell, `docs/frameworks.md: ${name}, ${column}`);
  }
}
