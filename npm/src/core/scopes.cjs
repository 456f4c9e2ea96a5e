// A bundler replaces only globals. A module's own `process` or `API_URL` is something else.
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
 * @returns {(node: Node) => boolean} Whether an expression starts with one of `names` where the
 *   module has declared it.
 */
function shadowed(program, names) {
  /** @type {[name: string, scope: Node][]} */
  const declared = [];
  /** @type {Node[]} From the program to the node that is being visited. */
  const way = [];
  /** @type {(patterns: Node[], scope: Node | undefined) => void} */
  const declare = (patterns, scope) => {
    for (const name of patterns.flatMap(namesIn)) {
      if (names.has(name)) declared.push([name, scope ?? program]);
    }
  };
  const block = () => way.findLast(({ type }) => BLOCK.test(type) || FUNCTION.test(type));
  walk(program, (node, parent) => {
    way.length = way.lastIndexOf(parent) + 1;
    const { type } = node;
    if (type === "VariableDeclarator") {
      const isHoisted = parent.kind === "var";
      declare([node.id], isHoisted ? way.findLast((it) => FUNCTION.test(it.type)) : block());
    } else if (/^Import\w*Specifier$/.test(type)) declare([node.local], program);
    else if (type === "CatchClause") declare([node.param], node);
    else if (/^(Function|Class)/.test(type))
      declare([node.id], /Expression/.test(type) ? node : block());
    if (node.params) declare(node.params, node);
    way.push(node);
  });
  return (node) =>
    declared.some(
      ([name, { start, end }]) =>
        start <= node.start && node.end <= end && pathOf(node)?.split(".")[0] === name,
    );
}

module.exports = { shadowed };
