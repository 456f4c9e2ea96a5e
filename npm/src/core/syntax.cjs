// Helpers for reading code, mostly as the ESTree syntax tree that bundlers give to plugins.
"use strict";

const walker = /** @type {any} */ (require("../vendor/estree-walker.cjs"));

/** @typedef {{ type: string, start: number, end: number, [field: string]: any }} Node */

/**
 * Parses code, for a bundler that offers its plugins no parser. It throws on TypeScript and JSX.
 * @param {string} code A module, or else a script.
 * @returns {Node}
 */
function parse(code) {
  const acorn = /** @type {any} */ (require("../vendor/acorn.cjs"));
  const options = { ecmaVersion: "latest", allowReturnOutsideFunction: true };
  try {
    return acorn.parse(code, { ...options, sourceType: "module" });
  } catch {
    return acorn.parse(code, { ...options, allowImportExportEverywhere: true });
  }
}

/**
 * Visits `node` and what is below it, except below a node for which `visit` returns true.
 * @param {Node} node
 * @param {(node: Node, parent: Node) => boolean | void} visit
 */
function walk(node, visit) {
  walker.walk(node, {
    /** @type {(this: { skip(): void }, inner: Node, parent: Node | null) => void} */
    enter(inner, parent) {
      if (visit(inner, parent ?? inner)) this.skip();
    },
  });
}

/**
 * The value of a string literal, or of a template without expressions.
 * @param {Node | undefined} node
 * @returns {string | undefined}
 */
function stringOf(node) {
  if (node?.type === "TemplateLiteral" && node.quasis.length === 1) {
    return node.quasis[0].value.cooked;
  }
  return node?.type === "Literal" && typeof node.value === "string" ? node.value : undefined;
}

/**
 * The name of a member expression's property, or of an object's, if the code spells it out.
 * @param {Node} node
 * @returns {string | undefined}
 */
function keyOf(node) {
  const key = node.property ?? node.key;
  return !node.computed && key?.type === "Identifier" ? key.name : stringOf(key);
}

/**
 * `a.b.c` for that expression, however it is written.
 * @param {Node} node
 * @returns {string | undefined}
 */
function pathOf(node) {
  if (node.type === "Identifier") return node.name;
  if (node.type === "MetaProperty") return `${node.meta.name}.${node.property.name}`;
  if (["ChainExpression", "ParenthesizedExpression"].includes(node.type)) {
    return pathOf(node.expression);
  }
  const key = node.type === "MemberExpression" ? keyOf(node) : undefined;
  const object = key && pathOf(node.object);
  return object && `${object}.${key}`;
}

/**
 * Whether `node` is a value that is read, and not a name or something assigned to.
 * @param {Node} node
 * @param {Node} parent
 */
function isRead(node, parent) {
  if (node === parent.key || node === parent.property) return Boolean(parent.computed);
  if (node === parent.left) return /^(Binary|Logical)Expression$/.test(parent.type);
  if (parent.operator === "delete" || parent.type === "UpdateExpression") return false;
  if (node === parent.id || node === parent.label || parent.params?.includes(node)) return false;
  return !/^(Import|Export)(?!Expression|DefaultDeclaration)|Pattern$/.test(parent.type)
    ? true
    : node === parent.right;
}

/**
 * Each `require` and `import()`, with the conditions under which it runs.
 * @param {Node} program
 * @param {{ countsSwitches?: boolean }} [options] Whether a `switch` counts as a condition. Few
 *   bundlers drop its unused cases.
 */
function importsIn(program, { countsSwitches } = {}) {
  /** @type {{ call: Node, tests: Node[] }[]} */
  const found = [];
  /** @type {Map<Node, Node[]>} */
  const testsOf = new Map();
  walk(program, (node, parent) => {
    const isBranch = /^(IfStatement|(Conditional|Logical)Expression)$/.test(parent.type);
    const test = isBranch ? (parent.test ?? parent.left) : countsSwitches && parent.discriminant;
    const outer = testsOf.get(parent) ?? [];
    const tests = !test || test === node ? outer : [...outer, test];
    if (tests.length > 0) testsOf.set(node, tests);
    const isRequire = node.callee && /^require(\.context)?$/.test(pathOf(node.callee) ?? "");
    if (isRequire || node.type === "ImportExpression") found.push({ call: node, tests });
  });
  return found;
}

/** @param {Node} program */
const guardedImports = (program) => importsIn(program).filter(({ tests }) => tests.length > 0);

/**
 * `code` without its comments. It may misread a regular expression, which is good enough for
 * finding names.
 * @param {string} code
 */
function withoutComments(code) {
  const string = /"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\.|[^`\\\n])*`/;
  // To keep the search linear, an escaped quote starts no string, and an unclosed comment is kept
  // with all that follows it.
  const pattern = String.raw`(${string.source}|\\.)|//.*|/\*[^]*?\*/|(/\*[^]*)`;
  return code.replace(new RegExp(pattern, "g"), "$1$2");
}

module.exports = {
  guardedImports,
  importsIn,
  isRead,
  keyOf,
  parse,
  pathOf,
  stringOf,
  walk,
  withoutComments,
};
