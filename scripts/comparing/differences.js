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
  // Next.js's and React Router's ids of a build.
  [/"(buildId|b)":"[\w-]{21}"/g, '"$1":"(id)"'],
  [/(\$ACTION.{1,40})\b[\da-f]{42}\b/g, "$1(id)"],
  [/(__manifest\S*[?&]version=)\w+/g, "$1(id)"],
  // A stack trace names minified functions.
  [/\bat (?:[\w$. [\]]{1,80} \()?https?:\S{1,300}?:\d+:\d+\)?/g, "at (code)"],
  // In a service worker's list of files, whose order follows their hashed names.
  [/("\/?[^"]{1,200}\.(?:js|css|html)"(?:: )?)(?:"[\da-f]{40}")?,?$/, "$1"],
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
const wordsOf = (line) => line.split(/[\s&=?/,"<>]+/);

/**
 * The positions of the words in which two lines differ, if they have as many words.
 * @type {(one: string, two: string) => number[] | undefined}
 */
function changedWords(one, two) {
  const [ones, twos] = [one, two].map(wordsOf);
  if (ones.length !== twos.length) return undefined;
  return [...ones.keys()].filter((index) => ones[index] !== twos[index]);
}

/**
 * @param {Difference} found
 * @param {Difference} noise Of the same place.
 * @param {string[]} values
 * @returns {Difference}
 */
function dropUnsteadyLines({ place, missing, extra }, noise, values) {
  /** @type {(line: string) => string} */
  const valuesIn = (line) => values.filter((it) => line.includes(it)).join();
  const matched = new Set();
  const stillMissing = missing.filter((line) => {
    if (!noise.missing.includes(line)) return true;
    const [varying] = noise.extra
      .map((it) => changedWords(line, it))
      .filter((it) => it !== undefined)
      .sort((a, b) => a.length - b.length);
    // The plain build itself has this line in only one of two loads.
    if (!varying) return false;
    // An app that polls makes such a line any number of times.
    const same = extra.filter(
      (it) =>
        valuesIn(it) === valuesIn(line) &&
        changedWords(line, it)?.every((word) => varying.includes(word)),
    );
    same.forEach((it) => matched.add(it));
    return same.length === 0;
  });
  const left = extra.filter((it) => !matched.has(it));
  return { place, missing: stillMissing, extra: subtract(left, noise.extra) };
}

/**
 * Drops what also changes when the plain build is loaded twice, such as clocks and random ids. The
 * rest of such a line must still be equal, and so must the values in it.
 * @param {Difference[]} found
 * @param {Difference[]} noise The differences between two loads of the plain build.
 * @param {string[]} values
 */
export const withoutNoise = (found, noise, values) =>
  found
    .map((difference) => {
      const unsteady = noise.find((it) => it.place === difference.place);
      return unsteady ? dropUnsteadyLines(difference, unsteady, values) : difference;
    })
    .filter(({ missing, extra }) => missing.length + extra.length > 0);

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
 * @param {Observation} rebuilt
 * @param {Observation} captured
 * @param {{ first: Values, second: Values, prepare?: string }} options
 * @returns {Difference[]}
 */
export function misplacedValues(rebuilt, captured, { first, second, prepare }) {
  return Object.keys(second).flatMap((name) => {
    if (first[name] === second[name]) return [];
    /** @type {(value: string, here: Observation, there: Observation) => string[]} */
    const onlyIn = (value, here, there) =>
      sentIn(there, value).length > 0 ? [] : sentIn(here, value).map((it) => `${value} in ${it}`);
    const missing = onlyIn(second[name], rebuilt, captured);
    // A value that --prepare wrote into the source, as into environment.ts, stays as the default.
    const extra = onlyIn(first[name], captured, rebuilt).filter(
      (it) => !(prepare && it.endsWith(".js")),
    );
    return missing.length + extra.length > 0 ? { place: `value of ${name}`, missing, extra } : [];
  });
}
