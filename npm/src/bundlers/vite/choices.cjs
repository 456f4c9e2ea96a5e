// Finds reads that choose which module is bundled, as in `import(import.meta.env.VITE_THEME)`. Vite can
// bundle only the module that the build's value names, so such a read keeps that value and its variable
// is fixed.
"use strict";

const { guardedImports, pathOf, stringOf, walk } = require("../../core/syntax.cjs");

/** @import { Node } from "../../core/syntax.cjs" */

/**
 * Whether this is a template such as `./themes/${name}.js`. Vite bundles every file that it can name,
 * so its variable can change at start.
 * @param {Node} node
 */
const isGlob = ({ type, quasis }) =>
  type === "TemplateLiteral" &&
  /^\.\.?\//.test(quasis[0].value.raw) &&
  /\.\w+$/.test(quasis.at(-1).value.raw);

/**
 * The expressions in which a variable chooses a module.
 * @param {Node} program
 * @param {(node: Node) => string | undefined} valueOf The build's value, for a read of a variable.
 * @param {(specifier: string) => Promise<unknown>} resolve
 * @returns {Promise<Node[]>}
 */
async function choices(program, valueOf, resolve) {
  /** @type {Node[]} */
  const found = [];
  /** Whether a specifier is for the bundler, and not a URL for the browser. */
  const isBundled = (/** @type {Node} */ node) => {
    const first = node.quasis?.[0].value.raw || (node.expressions?.[0] ?? node);
    const start = typeof first === "string" ? first : valueOf(first);
    return Boolean(start) && !/^(\w+:|\/)/.test(start ?? "");
  };
  walk(program, (node, parent) => {
    if (node.type === "ImportExpression" && !isGlob(node.source) && isBundled(node.source)) {
      found.push(node.source);
    }
    if (node.type !== "NewExpression" || pathOf(node.callee) !== "URL") return;
    const [url, base] = node.arguments;
    if (!base || pathOf(base) !== "import.meta.url" || !isBundled(url)) return;
    const isWorker = parent.type === "NewExpression" && /Worker$/.test(pathOf(parent.callee) ?? "");
    if (isWorker || url.type !== "TemplateLiteral") found.push(url);
  });
  for (const { call, tests } of guardedImports(program)) {
    const specifier = stringOf(call.source);
    if (!specifier || /^(\w+:|\/)/.test(specifier)) continue;
    const hasRead = (/** @type {Node} */ test) => {
      let has = false;
      walk(test, (node) => void (has ||= valueOf(node) !== undefined));
      return has;
    };
    if (tests.some(hasRead) && !(await resolve(specifier))) found.push(...tests);
  }
  return found;
}

module.exports = { choices };
