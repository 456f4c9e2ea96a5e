// Decides whether a start should warn that a variable is not set.
//
// Most unset variables are flags and options that an app is happy without. So the warning is kept for
// code that is sure to go wrong, such as `${API}/users`, which asks for "undefined/users". This goes
// by the text of the source files, so that it is the same for every bundler and language.
"use strict";

const { withoutComments } = require("./syntax.cjs");
const { escapeRegExp } = require("./text.cjs");

/** @typedef {{ before: string, after: string }} Use The code on both sides of one read. */

/** How many characters of each side are looked at. It also bounds the work of every pattern below. */
const WINDOW = 100;

/** Code that asks whether the variable is set, or gives it a fallback. */
const TEST = {
  before: /(!|[=!]==?|&&|\|\||\?\?|\b(typeof|if|Boolean\()|\b(if|while|switch)\s*\([^)]*|if=")\s*$/,
  after: /^(\}?["'`]|%["'`])?\s*(\?|&&|\|\||[=!]=|=(?!>)|in\b)/,
};

/** Code that throws on `undefined`, or turns it into the text "undefined". */
const DAMAGE = {
  before: /(["'`]\s*\+|\b(fetch|JSON\.parse|new (URL|WebSocket|EventSource))\()\s*$/,
  after: /^\s*(\.[a-z]|\+(?!\+))/,
};

const IN_LOG = /\bconsole\.\w+\([^)]*$/;
const DECLARATION = /(^|\n)([ \t]*)(?:export )?(?:const|let|var) ([\w$]+)(?:\s*:[^=\n]*)?\s*=\s*$/;

/**
 * Each use of `word` in `text`. In `f(env["API"] as string)`, the sides of `API` are `f(` and `)`.
 * @param {string} text
 * @param {string} word
 * @param {boolean} mayBeMember Whether `anything.word` counts too.
 * @returns {Use[]}
 */
function usesOf(text, word, mayBeMember) {
  const pattern = String.raw`(?<![\w$${mayBeMember ? "" : "."}])${escapeRegExp(word)}(?![\w$])`;
  return [...text.matchAll(new RegExp(pattern, "g"))].map(({ index }) => {
    let before = text.slice(Math.max(0, index - WINDOW), index);
    let after = text.slice(index + word.length, index + word.length + WINDOW);
    if (/\[["'`]$/.test(before) && /^["'`]\]/.test(after)) {
      [before, after] = [`${before.slice(0, -2)}.`, after.slice(2)];
    }
    before = before.replace(/[\w$.?]*\.$/, "");
    after = after.replace(/^!(?!=)|^ as \w+/, "");
    const isParenthesized =
      /(^|[^\w$\s)]|\b(typeof|return))\s*\($/.test(before) && after.startsWith(")");
    return isParenthesized
      ? { before: before.slice(0, -1), after: after.slice(1) }
      : { before, after };
  });
}

/** @param {Use} use */
const isTest = ({ before, after }) => TEST.before.test(before) || TEST.after.test(after);

/** @param {Use} use */
function doesDamage({ before, after }) {
  const isInTemplate = /\$\{\s*$/.test(before) && /^\s*\}/.test(after);
  // Vite leaves `%VITE_TITLE%` in the page as it is.
  const isInPage = before.endsWith("%") && after.startsWith("%");
  const isUsed = isInTemplate || isInPage || DAMAGE.before.test(before) || DAMAGE.after.test(after);
  return isUsed && !IN_LOG.test(before);
}

/**
 * Whether the app is sure to go wrong without the variable `name`: some code uses it as text, and no
 * code tests it first.
 * @param {string} name
 * @param {string[]} sources The text of each file that reads it.
 */
function needsValue(name, sources) {
  let isDamaged = false;
  for (const text of sources.map(withoutComments)) {
    const uses = usesOf(text, name, true);
    // After `const api = env.API`, a use of `api` is one of the variable.
    /** @type {Map<string, boolean>} Whether each such constant is at the top level of its file. */
    const constants = new Map();
    for (const { before, after } of uses) {
      const [, , indent, constant] = DECLARATION.exec(before) ?? [];
      if (constant && constant !== name && /^(;|\r?\n(?!\s*[.?|&+])|$)/.test(after)) {
        constants.set(constant, indent === "");
      }
    }
    for (const [constant, isTopLevel] of constants) {
      // Inside a function, the same name may mean something else a few lines on.
      const others = usesOf(text, constant, false);
      uses.push(...(isTopLevel ? others : others.filter(isTest)));
    }
    const reads = uses.filter((it) => !isDeclared(it));
    if (reads.some(isTest)) return false;
    isDamaged ||= reads.some(doesDamage);
  }
  return isDamaged;
}

/**
 * Whether this is the name in `const API = …`, which is no default value as in `const { API = "" }`.
 * @param {Use} use
 */
const isDeclared = ({ before }) => /\b(const|let|var) $/.test(before);

module.exports = { needsValue };
