// A build does not store private values. If a start lacks one, a render gets a dummy: a made-up
// value of the same shape. In recorded requests and answers, the real value and the dummy are both
// replaced with `{{unbake:NAME}}`, so a recorded answer is found with either.
"use strict";

const { digest, sha256 } = require("../../core/values.cjs");

/** @import { Env } from "../../core/values.cjs" */
/** @import { Seen } from "./types.js" */

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** A shorter dummy would turn up in pages by chance. */
const SHORTEST = 6;

/** @param {string} value */
const urlOf = (value) =>
  /^[a-z+]+:\/\//i.test(value) && URL.canParse(value) ? new URL(value) : null;

/**
 * A dummy for `value`. It passes the usual format checks, and reveals at most the length of
 * `value`, or the scheme of a URL.
 * @param {string} name
 * @param {string} value
 */
function dummyFor(name, value) {
  const hex = `f${sha256(name)}`;
  const url = urlOf(value);
  if (url) {
    const path = url.pathname.length > 1 ? "/withheld" : "";
    return `${url.protocol}//${hex.slice(0, 16)}.invalid${path}${value.endsWith("/") ? "/" : ""}`;
  }
  if (UUID.test(value)) return hex.replace(/(.{8})(.{4})(.{3})(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
  if (value.length >= 12) return "".padEnd(value.length, hex);
  const letters = hex.replace(/./g, (digit) => (parseInt(digit, 16) + 20).toString(36));
  return letters.slice(0, Math.max(value.length, SHORTEST));
}

/**
 * The part of a dummy that we search for, as it is likely to survive in whatever the app derives
 * from it.
 */
const traceOf = (/** @type {string} */ dummy) => urlOf(dummy)?.host ?? dummy.slice(0, 16);

class Secrets {
  /** @type {[text: string, token: string][]} */
  #forms = [];

  /**
   * @param {Record<string, Seen>} seen
   * @param {Env} env With dummies where values are absent.
   */
  constructor(seen, env) {
    /**
     * @type {Map<string, string>} The variables that have a dummy, each with the text by which it
     *   is recognised.
     */
    this.absent = new Map();
    for (const [name, { instead, isStandIn, digest: built }] of Object.entries(seen)) {
      const value = env[name];
      // Skip a variable that was set to a new value: its requests must not match the build's.
      if (!value || !isStandIn || (value !== instead && digest(value) !== built)) continue;
      if (value === instead) this.absent.set(name, traceOf(value));
      const token = `{{unbake:${name}}}`;
      const url = urlOf(value);
      this.#forms.push(
        [Buffer.from(value).toString("latin1"), token],
        [encodeURIComponent(value), token],
      );
      if (url && url.origin !== "null") this.#forms.push([url.origin, `{{unbake:${name}:origin}}`]);
    }
  }

  /**
   * Replaces each secret or dummy in `text` with its variable's token.
   * @param {string} text Bytes, as Latin-1.
   */
  hide(text) {
    const longestFirst = this.#forms.toSorted(([a], [b]) => b.length - a.length);
    return longestFirst.reduce((it, [form, token]) => it.replaceAll(form, token), text);
  }

  /**
   * The reverse of `hide`.
   * @param {string} text
   */
  show(text) {
    return this.#forms.reduce((it, [form, token]) => it.replaceAll(token, () => form), text);
  }

  /**
   * The variables whose dummies are in `text`.
   * @param {string} text
   */
  dummiesIn(text) {
    return [...this.absent].filter(([, trace]) => text.includes(trace)).map(([name]) => name);
  }
}

module.exports = { Secrets, dummyFor };
