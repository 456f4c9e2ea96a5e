// Recognises, in a config's text, an expression that only passes a variable on.
"use strict";

/**
 * A read of one variable.
 * @typedef {object} Read
 * @property {string} name
 * @property {string} [fallback] Code for its value when it is unset.
 * @property {boolean} [or] Whether the fallback also replaces an empty value.
 */

const LITERAL = String.raw`"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[\d.]+|true|false|null`;
const ENV = String.raw`(?:\w+\.)*\w*[eE]nv`;
/** `process.env.X`, `env["X"]` or `env.X || "fallback"`. */
const READ = String.raw`${ENV}(?:\.|\[["'])(\w+)(?:["']\])?(?:\s*(\|\||\?\?)\s*(${LITERAL}))?`;
const END = String.raw`\s*(?:[,}]|$)`;

const STRINGIFIED = new RegExp(String.raw`^JSON\.stringify\(\s*${READ}\s*,?\s*\)${END}`);
const QUOTED = new RegExp(String.raw`^\x60["']\$\{\s*${READ}\s*\}["']\x60${END}`);

/**
 * The read that `text` starts with, if that is all of a property's value.
 * @param {string} text
 * @returns {{ read: Read, written: string } | undefined}
 */
function passedOn(text) {
  const quoted = QUOTED.exec(text);
  const [written, name, operator, literal] = quoted ?? STRINGIFIED.exec(text) ?? [];
  if (!written) return undefined;
  const fallback = quoted && !/^["']/.test(literal ?? "") ? `"${literal}"` : literal;
  return { read: { name, fallback, or: operator === "||" }, written };
}

/**
 * `text` with each constant that stands for a read replaced by that read, as in
 * `const url = process.env.URL || "/"` and `const { URL = "/" } = process.env`.
 * @param {string} text
 */
function withoutAliases(text) {
  /** @type {Map<string, string>} */
  const aliases = new Map();
  const ends = String.raw`[ \t]*(?:;|\n(?!\s*[-+*/?.|&=,]))`;
  const single = new RegExp(String.raw`\bconst\s+(\w+)\s*=\s*(${READ})${ends}`, "g");
  const several = new RegExp(String.raw`\bconst\s*\{([^{}]*)\}\s*=\s*(${ENV})${ends}`, "g");
  const property = new RegExp(String.raw`^\s*(\w+)\s*(?::\s*(\w+)\s*)?(?:=\s*(${LITERAL})\s*)?$`);

  /** @type {(declaration: string, found: string[][]) => string} */
  const take = (declaration, found) => {
    // With two constants of one name, the text does not tell which one a use means.
    const declared = (/** @type {string} */ alias) =>
      text.split(new RegExp(String.raw`\b(?:const|let|var)\s+${alias}\b`)).length - 1;
    if (found.some(([alias]) => aliases.has(alias) || declared(alias) > 1)) return declaration;
    for (const [alias, read] of found) aliases.set(alias, read);
    return "";
  };
  const rest = text
    .replace(single, (declaration, alias, read) => take(declaration, [[alias, read]]))
    .replace(several, (declaration, /** @type {string} */ list, env) => {
      const parts = list.replace(/,\s*$/, "").split(",");
      const found = parts.flatMap((part) => {
        const [, name, alias = name, fallback] = property.exec(part) ?? [];
        return name ? [[alias, `${env}.${name}${fallback ? ` ?? ${fallback}` : ""}`]] : [];
      });
      return found.length === parts.length ? take(declaration, found) : declaration;
    });
  // A name before a colon is a key, unless the colon belongs to a `?`.
  const use = /(\?\s*)?(?<![\w$."'])(\w+)\b(?!["'])(\s*:)?/g;
  return rest.replace(use, (whole, question = "", name, colon = "") =>
    aliases.has(name) && (question || !colon) ? question + aliases.get(name) + colon : whole,
  );
}

module.exports = { passedOn, withoutAliases };
