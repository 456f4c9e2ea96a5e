// `astro:env`: Astro checks and converts each public field of `env.schema` during a build, and
// exports the result. Here each export looks its variable up, and the start does the checking.
"use strict";

const { baked } = require("../../core/defines.cjs");
const { splice } = require("../../core/edits.cjs");
const { parse } = require("../../core/syntax.cjs");

/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Field } from "./types.js" */

/** What turns a value into its type. To Astro an empty variable is an unset one. */
const CONVERSIONS = {
  number: "Number.parseFloat(text)",
  boolean: "text === 'true'",
  string: "text",
  enum: "text",
};

/**
 * The module that Astro generated for `context`, with look-ups in place of its public values.
 * @param {string} code
 * @param {Field["context"]} context
 * @param {Record<string, Field>} schema
 * @param {Findings} findings
 * @returns {string | undefined} Nothing if it is not written as expected.
 */
function withLookUps(code, context, schema, findings) {
  const declared = parse(code).body.flatMap(
    (/** @type {any} */ it) => it.declaration?.declarations ?? [],
  );
  const edits = [];
  for (const [name, field] of Object.entries(schema)) {
    if (field.context !== context || field.access !== "public" || baked.has(name)) continue;
    const { start, end } =
      declared.find((/** @type {any} */ it) => it.id.name === name)?.init ?? {};
    if (start === undefined) return undefined;
    edits.push({ start, end, text: valueOf(name, field, findings) });
  }
  return splice(code, edits, false).code;
}

/** @type {(name: string, field: Field, findings: Findings) => string} */
function valueOf(name, field, findings) {
  const isOptional = Boolean(field.optional) || field.default !== undefined;
  const isClient = field.context === "client";
  findings[isClient ? "read" : "readOnServer"](name, `astro:env/${field.context}`, isOptional);
  // A server's field is as private as any other value of the server's, which a site may start without.
  findings.describe(name, { isStored: isClient, rule: ruleOf(field, isClient && !isOptional) });
  const text = (isClient ? findings.code : findings.serverCode).lookUp({ name });
  const converted = CONVERSIONS[field.type];
  return `/*#__PURE__*/((text) => text ? ${converted} : ${JSON.stringify(field.default)})(${text})`;
}

/**
 * Astro's checks of a field, as a start makes them.
 * @param {Field} field
 * @param {boolean} required
 */
function ruleOf(field, required) {
  const rule = { required, description: "a field of `env.schema` in Astro's config" };
  const { type, values, min, max, length } = field;
  if (type === "enum") return { ...rule, type, values };
  if (type === "boolean") return { ...rule, type: "enum", values: ["true", "false"] };
  if (type === "number") {
    return { ...rule, type, min, max, above: field.gt, below: field.lt, integer: field.int };
  }
  const limits = { min: length ?? min, max: length ?? max };
  return { ...rule, type: field.url ? "url" : "string", ...limits, pattern: patternOf(field) };
}

/**
 * The binary's regular expressions give a meaning to some escaped signs, such as `\<`.
 * @param {string} text
 */
const literal = (text) => text.replace(/[\\.+*?()|[\]{}^$]/g, "\\$&");

/** @param {Field} field */
function patternOf({ startsWith = "", includes = "", endsWith = "" }) {
  const middle = startsWith.includes(includes) || endsWith.includes(includes) ? "" : includes;
  const parts = [
    startsWith && `^${literal(startsWith)}`,
    literal(middle),
    endsWith && `${literal(endsWith)}$`,
  ];
  return parts.filter(Boolean).join(String.raw`[\s\S]*`) || undefined;
}

module.exports = { withLookUps };
