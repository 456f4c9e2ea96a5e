// Compares two observations line by line, and tells noise from what the builds disagree on.

/** @import { Observation } from "./crawl.js" */
/** @import { Values } from "./options.js" */
/**
 * Lines that only the plain build has (`missing`), and that only the other build has (`extra`).
 * @typedef {{ place: string, missing: string[], extra: string[] }} Difference
 */

/**
 * What any two builds disagree on, even with equal values.
 * @type {[RegExp, string][]}
 */
const OF_ONE_BUILD = [
  [/\b[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\b/g, "(uuid)"],
  [/\b\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?|\b\d\d:\d\d:\d\d GMT|\b1\d{12}\b/g, "(time)"],
  [/(?<![\w.~-])[\w.~-]{8,120}\.(m?js|css)\b/g, "(hashed).$1"],
  [/'(sha\d{3}|nonce)-[\w+/=-]{8,120}'/g, "'$1'"],
];

/** Shorter values, such as "true" or "qa", occur in any app by chance. */
const DISTINCTIVE_LENGTH = 7;

/** @type {(values: Values[]) => string[]} */
export const distinctive = (values) =>
  values.flatMap(Object.values).filter((it) => it.length >= DISTINCTIVE_LENGTH);

/** @type {(lines: string[], others: string[]) => string[]} */
function subtract(lines, others) {
  const counts = new Map();
  for (const line of others) counts.set(line, (counts.get(line) ?? 0) + 1);
  return lines.filter((line) => counts.set(line, (counts.get(line) ?? 0) - 1).get(line) < 0);
}

/**
 * @param {Observation} plain
 * @param {Observation} other
 * @param {string[]} values Never taken for noise, even if one looks like a UUID or a time.
 * @returns {Difference[]}
 */
export function differences(plain, other, values) {
  /** @type {(line: string) => string} */
  const mask = (line) => {
    const masked = OF_ONE_BUILD.reduce((text, [from, to]) => text.replace(from, to), line);
    const lost = values.filter((it) => line.includes(it) && !masked.includes(it));
    return [masked, ...lost].join(" with ");
  };
  /** @type {(observation: Observation) => Map<string, string[]>} */
  const masked = ({ lines }) => new Map([...lines].map(([at, it]) => [mask(at), it.map(mask)]));
  const [expected, actual] = [masked(plain), masked(other)];
  return [...new Set([...expected.keys(), ...actual.keys()])]
    .map((place) => {
      const [ours, theirs] = [expected, actual].map((it) => it.get(place) ?? ["(does not exist)"]);
      return { place, missing: subtract(ours, theirs), extra: subtract(theirs, ours) };
    })
    .filter(({ missing, extra }) => missing.length + extra.length > 0);
}

/** @type {(line: string) => string[]} */
const wordsOf = (line) => line.match(/[\w-]+|[^\w-]+/g) ?? [];

/**
 * Whether `line` has all that two loads of the plain build, `one` and `two`, have in common.
 * @type {(line: string[], one: string[], two: string[]) => boolean}
 */
const variesAlike = (line, one, two) =>
  line.length === one.length &&
  line.length === two.length &&
  line.every((word, index) => word === one[index] || one[index] !== two[index]);

/**
 * Drops the lines that also change when the plain build is loaded twice, such as clocks and random
 * ids. A line that holds a value is dropped only if the plain build's line holds the same.
 * @param {Difference[]} found
 * @param {Difference[]} noise The differences between two loads of the plain build.
 * @param {string[]} values
 * @returns {Difference[]}
 */
export function withoutNoise(found, noise, values) {
  /** @type {(line: string) => string} */
  const valuesIn = (line) => values.filter((it) => line.includes(it)).join();
  return found
    .map(({ place, missing, extra }) => {
      const unsteady = noise.find((it) => it.place === place);
      if (!unsteady) return { place, missing, extra };
      const exact = new Set([...unsteady.missing, ...unsteady.extra]);
      const pairs = unsteady.missing
        .slice(0, unsteady.extra.length)
        .map((line, index) => ({ line, one: wordsOf(line), two: wordsOf(unsteady.extra[index]) }));
      const stillMissing = missing.filter((line) => !exact.has(line));
      // Each unsteady line excuses one line, so that a clock cannot excuse every other number.
      const stillExtra = extra.filter((line) => {
        if (exact.has(line)) return false;
        const words = wordsOf(line);
        const index = pairs.findIndex(
          (it) => valuesIn(it.line) === valuesIn(line) && variesAlike(words, it.one, it.two),
        );
        if (index >= 0) pairs.splice(index, 1);
        return index < 0;
      });
      return { place, missing: stillMissing, extra: stillExtra };
    })
    .filter(({ missing, extra }) => missing.length + extra.length > 0);
}

/**
 * The paths whose bodies hold `value`.
 * @type {(observation: Observation, value: string | undefined) => string[]}
 */
export const sentIn = ({ bodies }, value) =>
  value === undefined || value.length < DISTINCTIVE_LENGTH
    ? []
    : [...bodies]
        .filter(([name, text]) => !name.endsWith(".map") && text.includes(value))
        .map(([name]) => name);

/**
 * Looks for the changed values in all that was sent, which covers code that the crawl never ran.
 * @type {(rebuilt: Observation, captured: Observation, first: Values, second: Values) => Difference[]}
 */
export function misplacedValues(rebuilt, captured, first, second) {
  return Object.keys(second).flatMap((name) => {
    if (first[name] === second[name]) return [];
    /** @type {(value: string, here: Observation, there: Observation) => string[]} */
    const onlyIn = (value, here, there) =>
      sentIn(there, value).length > 0 ? [] : sentIn(here, value).map((it) => `${value} in ${it}`);
    const missing = onlyIn(second[name], rebuilt, captured);
    const extra = onlyIn(first[name], captured, rebuilt);
    return missing.length + extra.length > 0 ? { place: `value of ${name}`, missing, extra } : [];
  });
}
