// Finds the leaves of the object that an environment file exports, with the project's own
// TypeScript. Nothing is run: such a file may well use `window`, or import a whole library.
"use strict";

const path = require("node:path");
const { typed } = require("./settings.cjs");

/** @import TypeScript, { Node, Symbol, TypeChecker } from "typescript" */
/** @import { Type } from "./settings.cjs" */

/** @typedef {{ keys: string[], type: Type, text?: string }} Leaf */

/** A value that is known only as the app runs. Without a type, it is code, and no setting. */
class Unknown {
  /** @param {Type} [type] */
  constructor(type) {
    this.type = type;
  }
}

/** Anything that is made from a variable, and so follows that one. */
const FOLLOWS = new Unknown();

/** @type {Record<string, (left: any, right: any) => unknown>} */
const OPERATORS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "**": (a, b) => a ** b,
  "===": (a, b) => a === b,
  "!==": (a, b) => a !== b,
  "&&": (a, b) => a && b,
  "||": (a, b) => a || b,
  "??": (a, b) => a ?? b,
};

const isPrimitive = (/** @type {unknown} */ value) => Object(value) !== value;

/** @type {(value: unknown) => Type | undefined} */
const typeOf = (value) =>
  value instanceof Unknown
    ? value.type
    : value instanceof Map
      ? "object"
      : value == null
        ? undefined
        : typed(value).type;

/** Gives an expression's value: a primitive, an array, a `Map` for an object, or an `Unknown`. */
class Evaluator {
  /** @type {Map<Node, unknown>} */
  #values = new Map();

  /**
   * @param {typeof TypeScript} ts
   * @param {TypeChecker} checker
   * @param {(expression: string) => boolean} isVariable
   */
  constructor(ts, checker, isVariable) {
    this.ts = ts;
    this.checker = checker;
    this.isVariable = isVariable;
  }

  /** @type {(node: Node) => unknown} */
  of(node) {
    if (!this.#values.has(node)) {
      // A value that refers to itself.
      this.#values.set(node, new Unknown());
      this.#values.set(node, this.#evaluate(node));
    }
    return this.#values.get(node);
  }

  /** @type {(symbol: Symbol | undefined) => unknown} */
  ofSymbol(symbol) {
    const { ts, checker } = this;
    const isAlias = symbol && symbol.flags & ts.SymbolFlags.Alias;
    const node = (isAlias ? checker.getAliasedSymbol(symbol) : symbol)?.valueDeclaration;
    if (!node) return new Unknown();
    if (ts.isEnumMember(node)) return checker.getConstantValue(node) ?? new Unknown();
    if (ts.isExportAssignment(node)) return this.of(node.expression);
    if (ts.isSourceFile(node) && node.fileName.endsWith(".json"))
      return this.of(node.statements[0]);
    const hasValue = ts.isVariableDeclaration(node) || ts.isPropertyAssignment(node);
    return hasValue && node.initializer ? this.of(node.initializer) : new Unknown();
  }

  /** @type {(node: Node) => unknown} */
  #evaluate(node) {
    const { ts, checker } = this;
    const keyword = { true: true, false: false, null: null }[ts.tokenToString(node.kind) ?? ""];
    if (keyword !== undefined) return keyword;
    if (ts.isStringLiteralLike(node)) return node.text;
    if (ts.isNumericLiteral(node)) return Number(node.text);
    if (ts.isObjectLiteralExpression(node)) return this.#object(node);
    if (ts.isArrayLiteralExpression(node)) {
      return node.elements.flatMap((it) =>
        ts.isSpreadElement(it) ? this.of(it.expression) : [this.of(it)],
      );
    }
    const isWrapped =
      ts.isParenthesizedExpression(node) ||
      ts.isAssertionExpression(node) ||
      ts.isSatisfiesExpression(node) ||
      ts.isNonNullExpression(node) ||
      ts.isExpressionStatement(node);
    if (isWrapped) return this.of(node.expression);
    if (ts.isIdentifier(node) || ts.isPropertyAccessExpression(node)) {
      if (this.isVariable(node.getText())) return FOLLOWS;
      const holder = "expression" in node ? this.of(node.expression) : undefined;
      if (holder === FOLLOWS) return FOLLOWS;
      if (holder instanceof Map && "name" in node)
        return holder.get(node.name.text) ?? new Unknown();
      return this.ofSymbol(checker.getSymbolAtLocation(node));
    }
    if (ts.isCallExpression(node) && /^Object\.(freeze|assign)$/.test(node.expression.getText())) {
      const parts = node.arguments.map((it) => this.of(it));
      const isObject = parts.every((it) => it instanceof Map);
      return isObject
        ? new Map(parts.flatMap((it) => [...it]))
        : parts.length === 1
          ? parts[0]
          : new Unknown();
    }
    return this.#computed(node);
  }

  /** @param {TypeScript.ObjectLiteralExpression} node */
  #object({ properties }) {
    const { ts, checker } = this;
    const object = new Map();
    for (const property of properties) {
      if (ts.isSpreadAssignment(property)) {
        const spread = this.of(property.expression);
        if (spread instanceof Map) spread.forEach((value, key) => object.set(key, value));
        continue;
      }
      const { name } = property;
      const key = ts.isComputedPropertyName(name) ? this.of(name.expression) : name.text;
      let value = ts.isPropertyAssignment(property) ? this.of(property.initializer) : new Unknown();
      if (ts.isShorthandPropertyAssignment(property)) {
        const symbol = checker.getShorthandAssignmentValueSymbol(property);
        value = this.isVariable(property.name.text) ? FOLLOWS : this.ofSymbol(symbol);
      }
      if (isPrimitive(key)) object.set(String(key), value);
    }
    return object;
  }

  /** @type {(node: Node) => unknown} */
  #computed(node) {
    const { ts, checker } = this;
    if (ts.isFunctionLike(node) || ts.isClassLike(node)) return new Unknown();
    /** @type {unknown[]} */
    const parts = [];
    node.forEachChild((child) => void parts.push(this.of(child)));
    if (parts.includes(FOLLOWS)) return FOLLOWS;

    if (ts.isTemplateExpression(node)) {
      const spans = node.templateSpans.flatMap((it) => [this.of(it.expression), it.literal.text]);
      if (spans.every(isPrimitive)) return node.head.text + spans.map(String).join("");
    }
    if (ts.isPrefixUnaryExpression(node) && isPrimitive(parts[0])) {
      if (node.operator === ts.SyntaxKind.MinusToken) return -Number(parts[0]);
      if (node.operator === ts.SyntaxKind.ExclamationToken) return !parts[0];
    }
    if (ts.isConditionalExpression(node)) {
      const [test, yes, no] = [node.condition, node.whenTrue, node.whenFalse].map((it) =>
        this.of(it),
      );
      return isPrimitive(test) ? (test ? yes : no) : new Unknown(typeOf(yes));
    }
    if (ts.isBinaryExpression(node)) {
      const [left, operator, right] = [
        this.of(node.left),
        node.operatorToken.getText(),
        this.of(node.right),
      ];
      const isKnown = isPrimitive(left) && isPrimitive(right) && operator in OPERATORS;
      if (isKnown) return OPERATORS[operator](left, right);
      if (operator === "||" || operator === "??") return new Unknown(typeOf(right));
    }
    if (!ts.isExpression(node)) return new Unknown();
    const type = checker.typeToString(
      checker.getBaseTypeOfLiteralType(checker.getTypeAtLocation(node)),
    );
    return new Unknown(
      /^(string|number|boolean)$/.test(type) ? /** @type {Type} */ (type) : undefined,
    );
  }
}

/**
 * `value` as plain data. Throws if it holds anything that JSON cannot.
 * @type {(value: unknown) => unknown}
 */
function data(value) {
  if (Array.isArray(value)) return value.map(data);
  if (value instanceof Map)
    return Object.fromEntries([...value].map(([key, it]) => [key, data(it)]));
  if (value instanceof Unknown || (typeof value === "number" && !isFinite(value))) throw value;
  return value;
}

/** @type {(value: unknown, keys: string[]) => Leaf[]} */
function leavesOf(value, keys) {
  if (value instanceof Map && value.size > 0) {
    return [...value].flatMap(([key, it]) => leavesOf(it, [...keys, key]));
  }
  if (value instanceof Unknown) return value.type ? [{ keys, type: value.type }] : [];
  try {
    return [{ keys, ...typed(data(value)) }];
  } catch {
    return [];
  }
}

/**
 * @param {typeof TypeScript} ts
 * @param {string} file
 * @param {object} project
 * @param {string} project.tsconfig
 * @param {Record<string, string>} project.replacements
 * @param {(expression: string) => boolean} project.isVariable
 * @returns {Map<string, Leaf[] | undefined>} By export. One that is no plain object has no leaves.
 */
function exportedLeaves(ts, file, { tsconfig, replacements, isVariable }) {
  const quiet = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
  const own = { noLib: true, types: [], allowJs: true, resolveJsonModule: true };
  const options = ts.getParsedCommandLineOfConfigFile(tsconfig, own, quiet)?.options ?? own;
  const host = ts.createCompilerHost(options, true);
  const { getSourceFile } = host;
  host.readFile = (name) => ts.sys.readFile(replacements[path.normalize(name)] ?? name);
  // A package holds no settings, and its types take seconds to load.
  host.getSourceFile = (name, ...rest) =>
    name.includes("/node_modules/") ? undefined : getSourceFile(name, ...rest);
  const program = ts.createProgram([file], options, host);
  const [checker, source] = [program.getTypeChecker(), program.getSourceFile(file)];
  const evaluator = new Evaluator(ts, checker, isVariable);
  const module = source && checker.getSymbolAtLocation(source);
  return new Map(
    (module ? checker.getExportsOfModule(module) : []).map((symbol) => {
      const value = evaluator.ofSymbol(symbol);
      const leaves = value instanceof Map ? leavesOf(value, []) : undefined;
      return [symbol.name, leaves?.filter((it) => it.keys.length > 0)];
    }),
  );
}

module.exports = { exportedLeaves };
