// The sections of what scripts/compare prints.

import { stripVTControlCharacters } from "node:util";
import { sentIn } from "./differences.js";

/** @import { Build } from "./builds.js" */
/** @import { Observation } from "./crawl.js" */
/** @import { Difference } from "./differences.js" */
/** @import { Options } from "./options.js" */

const MAX_PLACES = 10;
const MAX_LINES = 5;
const MAX_WIDTH = 240;

/** @type {(title: string, lines: string[]) => void} */
export const section = (title, lines) =>
  console.log(`\n${[title, ...lines.map((it) => `  ${it}`.trimEnd())].join("\n")}`);

/** @type {(lines: string[], limit: number, what: string) => string[]} */
const atMost = (lines, limit, what) =>
  lines.length > limit
    ? [...lines.slice(0, limit), `and ${lines.length - limit} more ${what}`]
    : lines;

/** @type {(found: Difference[], noise: Difference[]) => string[]} */
export function describeDifferences(found, noise) {
  /** @type {(label: string, lines: string[]) => string[]} */
  const side = (label, lines) =>
    atMost(lines, MAX_LINES, "lines").map((it) => `  ${label} ${it.slice(0, MAX_WIDTH)}`);
  // Pages often share a difference, so one place of each kind comes first.
  const kinds = found.map(({ place }) => place.replace(/^\/.*: |\/.*(?=\.)/, ""));
  const firsts = found.filter((_, index) => kinds.indexOf(kinds[index]) === index);
  const places = [...new Set([...firsts, ...found])].map(({ place, missing, extra }) =>
    [place, ...side("plain: ", missing), ...side("unbake:", extra)].join("\n"),
  );
  const lines = atMost(places, MAX_PLACES, "places").flatMap((it) => it.split("\n"));
  if (lines.length === 0) lines.push("No difference.");
  if (noise.length > 0) {
    const where = atMost(
      noise.map((it) => it.place),
      MAX_LINES,
      "places",
    ).join("; ");
    lines.push(`Lines that differ between two loads of the plain build were ignored, in ${where}`);
  }
  return lines;
}

/**
 * Says for each changed variable whether the plain builds show it, since only then does an equal
 * result prove that the variable can change.
 * @param {Options} options
 * @param {Difference[]} changes The differences between the two plain builds.
 * @param {Observation} rebuilt
 * @param {Observation} [captured]
 */
export function describeValues({ first, second }, changes, rebuilt, captured) {
  const lines = Object.keys(second)
    .filter((name) => first[name] !== second[name])
    .map((name) => {
      const value = second[name];
      const shown = changes.find(({ missing }) => missing.some((it) => it.includes(value)));
      if (value && shown) return `${name} shows in ${shown.place}`;
      const [inPlain, inCaptured] = [rebuilt, captured].map((it) => it && sentIn(it, value)[0]);
      if (inPlain) return `${name} is in ${inPlain}, but the crawl did not see it used`;
      if (inCaptured) return `${name} is sent only by the captured build, in ${inCaptured}`;
      return `${name} was not seen as text`;
    });
  return [...lines, `The two plain builds differ in ${changes.length} places.`];
}

/**
 * The warnings and errors in `log` that the plain build did not print too, with their details.
 * @type {(log: string, plainLog: string) => string[]}
 */
export function warningsIn(log, plainLog) {
  const [text, plain] = [log, plainLog].map(stripVTControlCharacters);
  const blocks = text.match(/^(warning|error|unbake):.*(\n( +|\d+ +\|).*)*/gm) ?? [];
  return blocks.filter((it) => !plain.includes(it)).flatMap((it) => it.split("\n"));
}

/** @type {(builds: Record<string, Build>) => string[]} */
export const describeCost = (builds) =>
  Object.entries(builds).map(
    ([name, it]) => `${name}: ${it.seconds.toFixed(1)} s, ${it.cpuSeconds.toFixed(1)} s of CPU`,
  );
