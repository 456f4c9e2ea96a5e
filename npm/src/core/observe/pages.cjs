// Plugins may print a variable into a page, as into its title. The observer finds those places
// (`slotsOf`), and the real build puts a mark into each (`markSlots`).
"use strict";

const { escapeRegExp } = require("../text.cjs");

/** @import { Env } from "../defaults.cjs" */
/** @import { Findings } from "../findings.cjs" */

/**
 * One place where a variable is printed. It is known by the text around it and not by its offset,
 * because the real build adds scripts and styles to the page.
 * @typedef {{ name: string, before: string, text: string, after: string, isUnset: boolean }} Slot
 */

/** @param {string} text */
const unescaped = (text) =>
  text
    .replace(/&(amp|lt|gt|quot|#\d+);/g, (_, /** @type {string} */ name) => {
      const known = { amp: "&", lt: "<", gt: ">", quot: '"' }[name];
      return known ?? String.fromCodePoint(Number(name.slice(1)));
    })
    .replace(/\\(["\\/])/g, "$1");

/**
 * The places where `control` prints variables. Nothing if the two pages differ in more than those values.
 * @param {string} control The page with the build's values.
 * @param {string} changed The page with `changes`.
 * @param {Env} changes
 * @param {Env} real The build's values.
 * @returns {Slot[] | undefined}
 */
function slotsOf(control, changed, changes, real) {
  const nameOf = new Map(Object.entries(changes).map(([name, value]) => [value ?? "", name]));
  const parts = changed.split(new RegExp(`(${[...nameOf.keys()].map(escapeRegExp).join("|")})`));
  if (parts.length === 1 || !control.startsWith(parts[0])) return undefined;
  /** @type {Slot[]} */
  const slots = [];
  for (let index = 1, at = parts[0].length; index < parts.length; index += 2) {
    const [name, next] = [nameOf.get(parts[index]) ?? "", parts[index + 1]];
    const value = real[name] ?? "";
    const isLast = index + 2 === parts.length;
    const end = isLast ? control.length - next.length : control.indexOf(next, at + value.length);
    const text = control.slice(at, end);
    if (end < at || !control.startsWith(next, end)) return undefined;
    if (value ? text !== value && unescaped(text) !== value : /[<"']/.test(text)) return undefined;
    // The text around it stops at `%`, because in the real page Vite has already replaced any `%NAME%`.
    const before = /<?[^<%\n]{0,24}$/.exec(control.slice(Math.max(0, at - 25), at))?.[0] ?? "";
    const after = /^[^>%\n]{0,6}/.exec(control.slice(end))?.[0] ?? "";
    slots.push({ name, before, text, after, isUnset: !value });
    at = end + next.length;
  }
  return slots;
}

/**
 * The edits that put a mark into each of `slots`. A variable whose place cannot be found becomes fixed.
 * @param {string} html
 * @param {string} file
 * @param {Slot[]} slots
 * @param {Findings} findings
 */
function markSlots(html, file, slots, findings) {
  const whole = (/** @type {Slot} */ slot) => slot.before + slot.text + slot.after;
  const edits = new Map();
  for (const slot of slots.filter((it) => !findings.baked.has(it.name))) {
    const { name, before, text, isUnset } = slot;
    const places = [...html.matchAll(new RegExp(`(?=${escapeRegExp(whole(slot))})`, "g"))];
    findings.read(name, file);
    if (places.length !== slots.filter((other) => whole(other) === whole(slot)).length) {
      findings.fix(name, `a plugin wrote it into ${findings.relative(file)}`, true);
      continue;
    }
    if (isUnset) findings.optional.add(name);
    const mark = findings.mark({ is: "var", name, unset: isUnset ? text : "", or: isUnset });
    for (const { index } of places) {
      const start = index + before.length;
      edits.set(start, { start, end: start + text.length, text: mark });
    }
  }
  return [...edits.values()];
}

module.exports = { markSlots, slotsOf };
