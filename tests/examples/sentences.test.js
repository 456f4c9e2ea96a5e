// The rules of examples/sentence-finder.

import assert from "node:assert/strict";
import { test } from "node:test";
import { longest, split } from "../../examples/sentence-finder/src/sentences.mjs";

// `|` marks where a sentence ends.
for (const marked of [
  "One.| Two!| Three?| Four",
  "What?!| No...| Well…| Yes!!!",
  `He said "Stop."| (She did.)| [“Why?”]| 'Because.'`,
  "« Bonjour ! »| Il partit.",
  "Mlle. R. paid 3.50 in U.S. coins.",
  "Mr. and Mrs. J. R. R. Smith met (Dr. É. Zola) at 5 p.m. sharp.| They left.",
  "MR. SMITH has a Ph.D. in law, e.g. tax.",
  "So did I.| John I. Smith did not.",
  "DON'T.| It is JOHN'S.| It took 5 ms.| It cost 3.50.| In 1999.| Done.",
  "See example.com/a?b=1 on ASP.NET today.| It is .5 better.",
  "Go!|Now.|Ask Mr.Smith.",
  "Is he from the U.S.?| Ask the Dr!| Yes.",
]) {
  test(marked, () => {
    const expected = marked.split("|").map((sentence) => sentence.trim());
    assert.deepEqual(split(marked.replaceAll("|", "")), expected);
  });
}

test("line breaks are spaces, and stray marks are no sentences", () => {
  assert.deepEqual(split("\uFEFF  A long\r\n\tline.\n\n. . . ?! "), ["A long line."]);
  assert.deepEqual(split(" \n"), []);
});

test("ties with the last sentence are shown, and share its rank", () => {
  const sentences = ["a b.", "Extraordinarily.", "a b c.", "c — d."];
  assert.deepEqual(longest(sentences, "words", 2), [
    { sentence: "a b c.", length: 3, rank: 1 },
    { sentence: "a b.", length: 2, rank: 2 },
    { sentence: "c — d.", length: 2, rank: 2 },
  ]);
  assert.deepEqual(longest(sentences, "characters", 1), [
    { sentence: "Extraordinarily.", length: 16, rank: 1 },
  ]);
  assert.equal(longest(sentences, "words", 9).length, 4);
  assert.deepEqual(longest([], "words", 3), []);
});

test("an accented letter or an emoji is one character", () => {
  assert.equal(longest(["Cafe\u0301 👩‍👩‍👧!"], "characters", 1)[0].length, 7);
});
