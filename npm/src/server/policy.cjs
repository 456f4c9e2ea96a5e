// A Content-Security-Policy may allow a prerendered page's inline code by its hash. A page that is
// rendered again has other code, and needs the policy that a rebuild would have worked out.
"use strict";

const { createHash } = require("node:crypto");

const HASH = /'(sha256|sha384|sha512)-[\w+/=-]+'/g;

/**
 * The text of each of a page's script elements, or of each of its style elements.
 * @type {(page: string, tag: string) => string[]}
 */
function inlineCode(page, tag) {
  const [open, close] = [new RegExp(`<${tag}(?=[\\s>])`, "gi"), new RegExp(`</${tag}`, "gi")];
  const found = [];
  while (open.test(page)) {
    const start = (close.lastIndex = page.indexOf(">", open.lastIndex) + 1);
    const end = start > 0 ? close.exec(page)?.index : undefined;
    if (end === undefined) break;
    found.push(page.slice(start, end));
    open.lastIndex = end;
  }
  return found.filter(Boolean);
}

/**
 * @param {string} policy As the build worked it out for `before`.
 * @param {string} before The page as the build rendered it, without the data block.
 * @param {string} after The page as this start rendered it.
 */
function policyFor(policy, before, after) {
  /** @param {string} directive */
  function update(directive) {
    const name = /^\s*(script|style|default)-src/.exec(directive)?.[1];
    const algorithm = directive.match(HASH)?.at(-1)?.slice(1, 7);
    if (!name || !algorithm) return directive;
    /** @param {string} code */
    const hashOf = (code) =>
      `'${algorithm}-${createHash(algorithm).update(code).digest("base64")}'`;
    const tags = name === "default" ? ["script", "style"] : [name];
    const [old, now] = [before, after].map((page) =>
      tags.flatMap((tag) => inlineCode(page, tag)).map(hashOf),
    );
    const listed = new Set(directive.match(HASH));
    if (!old.some((it) => listed.has(it))) return directive;
    // Where the elements pair up, code that the build left out of the policy stays out.
    if (old.length === now.length)
      return directive.replace(HASH, (it) => now[old.indexOf(it)] ?? it);
    const kept = directive.split(" ").filter((it) => !old.includes(it) || now.includes(it));
    return [...kept, ...now.filter((it) => !old.includes(it))].join(" ");
  }
  return policy.split(";").map(update).join(";");
}

module.exports = { policyFor };
