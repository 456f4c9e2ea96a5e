// Splits text into sentences, and ranks them by length.

/** @typedef {"characters" | "words"} Unit */

/** @type {Unit[]} */
export const UNITS = ["characters", "words"];

const TITLES = new Set(
  `Mr Mrs Ms Mx Messrs Mme Mmes Mlle Mlles MM Dr Drs Prof Rev Fr Msgr Hon Pres Gov Sen Rep Gen Col
   Maj Capt Cmdr Adm Lt Sgt Cpl Pvt St Ste Jr Sr Sra Srta Esq`
    .toLowerCase()
    .split(/\s+/),
);

/** A run of stops, then any closing quotes and brackets. French sets its quote off by a space. */
const ENDING = /([.!?…]+)(?:["'”’)\]}]| ?»)*/gu;

/** Enough text before a full stop to judge it. The bound keeps the time linear. */
const LOOK_BACK = 40;

/**
 * Whether `before` ends in a title, an initial or an initialism, which owns the next full stop.
 * @param {string} before
 */
function endsInAbbreviation(before) {
  // An apostrophe inside a word is part of it: DON'T does not end in an initial.
  const word = /[\p{L}\p{N}](?:[\p{L}\p{M}\p{N}.]|['’](?=\p{L}))*$/u.exec(before)?.[0] ?? "";
  // After a lower-case word, as in "so did I", this is the pronoun.
  if (word === "I") return !/(?:^| )\p{Ll}+,? I$/u.test(before);
  const isTitle = /^\p{Lu}/u.test(word) && TITLES.has(word.toLowerCase());
  const isInitial = /^\p{Lu}\p{M}*$/u.test(word);
  const isInitialism = /^(?:(?:\p{L}|Ph)\.)+\p{L}$/u.test(word);
  return isTitle || isInitial || isInitialism;
}

/**
 * The sentences of `pasted`, with each run of white space as one space.
 * @param {string} pasted
 */
export function split(pasted) {
  const text = pasted.replace(/\s+/g, " ");
  const sentences = [];
  let start = 0;
  for (const { 0: ending, 1: stops, index } of text.matchAll(ENDING)) {
    const end = index + ending.length;
    // Inside 3.50, example.com or ASP.NET a stop ends nothing; in "Go!Now" a space is missing.
    if (!/^(?: |$|\p{Lu}\p{Ll})/u.test(text.slice(end, end + 2))) continue;
    const before = text.slice(Math.max(start, index - LOOK_BACK), index);
    if (stops === "." && endsInAbbreviation(before)) continue;
    sentences.push(text.slice(start, end));
    start = end;
  }
  sentences.push(text.slice(start));
  return sentences.map((sentence) => sentence.trim()).filter(hasWord);
}

/** @param {string} text */
const hasWord = (text) => /[\p{L}\p{N}]/u.test(text);

const graphemes = new Intl.Segmenter();

/** @type {Record<Unit, (sentence: string) => number>} */
const MEASURES = {
  // As a reader counts them: an accented letter or an emoji is one. Segmenting is slow, so it is
  // spared for the words that need it.
  characters: (sentence) =>
    sentence
      .split(/( )/)
      .map((part) => (/^[ -~]*$/.test(part) ? part : [...graphemes.segment(part)]).length)
      .reduce((sum, length) => sum + length),
  words: (sentence) => sentence.split(" ").filter(hasWord).length,
};

/**
 * The `count` longest sentences and all that tie with the last of them. Ties share a rank, and
 * keep the order of the text.
 * @param {string[]} sentences
 * @param {Unit} unit
 * @param {number} count
 */
export function longest(sentences, unit, count) {
  const measured = sentences.map((sentence) => ({ sentence, length: MEASURES[unit](sentence) }));
  measured.sort((a, b) => b.length - a.length);
  const least = measured[count - 1]?.length ?? 0;
  let rank = 0;
  return measured
    .filter(({ length }) => length >= least)
    .map((found, index) => {
      if (found.length !== measured[index - 1]?.length) rank = index + 1;
      return { ...found, rank };
    });
}
