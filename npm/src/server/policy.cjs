// A Content-Security-Policy may allow a prerendered page's inline code by its hash. A page that is
// rendered again has other code, and needs the policy that a rebuild would have worked out.
"use strict";

const { createHash } = require("node:crypto");

const ALGORITHMS = ["sha256", "sha384", "sha512"];

/**
 * The contents of a page's `script` elements, or of its `style` elements.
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
 * @param {string} directive
 * @param {string[]} old The hashes of the build's inline code, in the page's order.
 * @param {string[]} now The hashes of the new page's inline code.
 */
function withHashes(directive, old, now) {
  const sources = directive.split(" ");
  if (!old.some((it) => sources.includes(it))) return directive;
  // With as many elements as before, swap each hash for its counterpart. Code that the build's
  // policy did not allow then stays forbidden.
  if (old.length === now.length) return sources.map((it) => now[old.indexOf(it)] ?? it).join(" ");
  const kept = sources.filter((it) => !old.includes(it) || now.includes(it));
  return [...kept, ...now.filter((it) => !old.includes(it))].join(" ");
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
    const tags = name === "default" ? ["script", "style"] : name ? [name] : [];
    for (const algorithm of ALGORITHMS.filter((it) => directive.includes(`'${it}-`))) {
      /** @param {string} code */
      const hashOf = (code) =>
        `'${algorithm}-${createHash(algorithm).update(code).digest("base64")}'`;
      const [old, now] = [before, after].map((page) =>
        tags.flatMap((tag) => inlineCode(page, tag)).map(hashOf),
      );
      directive = withHashes(directive, old, now);
    }
    return directive;
  }
  return policy.split(";").map(update).join(";");
}

module.exports = { policyFor };
