// Finds local variables that shadow a global. A bundler replaces `process.env.X` only where
// `process` is the global, and we must do the same.
"use strict";

const { pathOf, walk } = require("./syntax.cjs");

/** @import { Node } from "./syntax.cjs" */

const FUNCTION = /^(Program|StaticBlock|Function(Declaration|Expression)|ArrowFunctionExpression)$/;
const BLOCK = /^(BlockStatement|SwitchStatement|For(In|Of)?Statement)$/;

/**
 * The names that a parameter or the left side of a declaration binds.
 * @param {Node | null | undefined} pattern
 * @returns {string[]}
 */
function namesIn(pattern) {
  if (!pattern || pattern.type === "Identifier") return pattern ? [pattern.name] : [];
  const { properties, elements, left, argument, value } = pattern;
  return (properties ?? elements ?? [left ?? argument ?? value]).flatMap(namesIn);
}

/**
 * @param {Node} program
 * @param {Set<string>} names
 * @returns {(node: Node) => boolean} A test for whether an expression starts with one of `names`,
 *   in a scope where the module has declared that name itself.
 */
function shadowed(program, names) {
  /** @type {[name: string, scope: Node][]} */
  const declared = [];
  /** @type {Node[]} From the program to the node that is being visited. */
  const ancestors = [];
  /** @type {(patterns: Node[], scope: Node | undefined) => void} */
  const declare = (patterns, scope) => {
    for (const name of patterns.flatMap(namesIn)) {
      if (names.has(name)) declared.push([name, scope ?? program]);
    }
  };
  const block = () => ancestors.findLast(({ type }) => BLOCK.test(type) || FUNCTION.test(type));
  walk(program, (node, parent) => {
    ancestors.length = ancestors.lastIndexOf(parent) + 1;
    const { type } = node;
    if (type === "VariableDeclarator") {
      const isHoisted = parent.kind === "var";
      declare([node.id], isHoisted ? ancestors.findLast((it) => FUNCTION.test(it.type)) : block());
    } else if (/^Import\w*Specifier$/.test(type)) declare([node.local], program);
    else if (type === "CatchClause") declare([node.param], node);
    else if (/^(Function|Class)/.test(type))
      declare([node.id], /Expression/.test(type) ? node : block());
    if (node.params) declare(node.params, node);
    ancestors.push(node);
  });
  return (node) =>
    declared.some(
      ([name, { start, end }]) =>
        start <= node.start && node.end <= end && pathOf(node)?.split(".")[0] === name,
    );
}

module.exports = { shadowed };
