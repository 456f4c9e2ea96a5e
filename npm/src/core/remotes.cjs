// Lets the addresses in a Module Federation host's `remotes` follow variables, as in
//
//     remotes: { cart: `cart@${process.env.CART_URL}/remoteEntry.js` }
//
// The observer treats each string under `remotes` like a page, and finds where it holds a variable's
// value. The real build gets a mark in that place, which the adapter turns into a look-up in scripts.
"use strict";

const { escapeRegExp } = require("./text.cjs");

/** @import { Defines, Read } from "./defines.cjs" */
/** @import { Findings } from "./findings.cjs" */
/** @import { Slot } from "./observe/pages.cjs" */

const OPTION = "remotes";

/** The plugins act on these parts during the build: a type such as `promise `, and the `cart@`. */
const TYPE_AND_NAME = /^(?:[a-z-]+ )?(?:@?[^\s@:]+@)?/;

/**
 * Whether one of the observer's pages is really a string under `remotes`.
 * @param {string} page
 */
const isRemoteText = (page) => page.startsWith(`${OPTION}.`);

/**
 * A copy of `value` in which `change` has replaced each string. It gets paths such as `remotes.cart`.
 * @type {(value: any, change: (text: string, path: string) => string, path?: string) => any}
 */
function mapStrings(value, change, path = OPTION) {
  if (typeof value === "string") return change(value, path);
  if (Object(value) !== value || typeof value === "function") return value;
  const entries = Object.entries(value).map(([key, it]) => [
    key,
    mapStrings(it, change, `${path}.${key}`),
  ]);
  return Array.isArray(value) ? entries.map(([, it]) => it) : Object.fromEntries(entries);
}

/**
 * For the observer: each string under `remotes`, by its path.
 * @param {unknown} remotes
 */
function describeRemotes(remotes) {
  /** @type {Record<string, string>} */
  const texts = {};
  mapStrings(remotes ?? {}, (text, path) => (texts[path] = text));
  return texts;
}

/**
 * `text` with a mark in each of `slots`, or nothing if the plugin would misread that.
 * @type {(text: string, slots: Slot[], findings: Findings) => string | undefined}
 */
function withMarks(text, slots, findings) {
  let [marked, copied] = ["", 0];
  for (const { name, before, text: built, after, isUnset } of slots) {
    const found = text.indexOf(before + built + after, copied - before.length);
    if (found < 0) return undefined;
    // The plugins tell a URL from a version number by how it starts, so the mark starts alike.
    const start = /^(?:https?:)?\/\/?/.exec(built)?.[0];
    const mark = findings.mark(
      { is: "var", name, unset: isUnset ? built : "", or: isUnset },
      start,
    );
    marked += text.slice(copied, found + before.length) + mark;
    copied = found + before.length + built.length;
  }
  marked += text.slice(copied);
  return TYPE_AND_NAME.exec(marked)?.[0] === TYPE_AND_NAME.exec(text)?.[0] ? marked : undefined;
}

/**
 * A copy of `remotes` with a mark wherever a variable can follow. The other variables become fixed.
 * @template Remotes
 * @param {Remotes} remotes
 * @param {{ defines: Defines, findings: Findings }} build
 * @returns {Remotes}
 */
function markRemotes(remotes, { defines: { observed }, findings }) {
  /** @type {(names: string[], path: string) => void} */
  const fix = (names, path) => {
    for (const name of names) {
      findings.fix(name, `the bundler's config computed \`${path}\` from it`, true);
    }
  };
  for (const [key, names] of Object.entries(observed?.computed ?? {})) {
    const page = key.replace(/^page:/, "");
    if (isRemoteText(page)) fix(names, page);
  }
  return mapStrings(remotes, (text, path) => {
    const slots = (observed?.pages[path] ?? []).filter((it) => !findings.baked.has(it.name));
    for (const { name, isUnset, text: built } of slots) {
      findings.read(name, path);
      if (isUnset && built !== "undefined") findings.optional.add(name);
    }
    const marked = withMarks(text, slots, findings);
    const names = slots.map((it) => it.name);
    if (marked === undefined) fix(names, path);
    return marked ?? text;
  });
}

/**
 * The look-up that takes the place of each variable's mark in a script, by the mark.
 * @type {(script: string, findings: Findings) => Map<string, Read>}
 */
function marksIn(script, findings) {
  const reads = new Map();
  for (const [mark, meaning] of findings.marks) {
    if (meaning.is !== "var" || !script.includes(mark)) continue;
    reads.set(mark, {
      name: meaning.name,
      fallback: JSON.stringify(meaning.unset),
      or: meaning.or,
    });
  }
  return reads;
}

/** @param {Map<string, Read>} marks */
const anyOf = (marks) => new RegExp(`(${[...marks.keys()].map(escapeRegExp).join("|")})`, "g");

/**
 * Code for the string `text`, with a look-up in place of each mark. It must hold at least one.
 * @type {(text: string, findings: Findings) => string}
 */
function stringCode(text, findings) {
  const marks = marksIn(text, findings);
  const parts = text.split(anyOf(marks)).map((part) => {
    const read = marks.get(part);
    return read ? findings.code.lookUp(read) : JSON.stringify(part);
  });
  return `(${parts.join("+")})`;
}

module.exports = { anyOf, describeRemotes, isRemoteText, markRemotes, marksIn, stringCode };
