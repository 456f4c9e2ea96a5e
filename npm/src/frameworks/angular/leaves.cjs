// Finds the leaves of the object that an environment file exports, with the project's own
// TypeScript. Nothing is run: such a file may well use `window`, or import a whole library.
"use strict";

const path = require("node:path");
const { isOwn } = require("../../core/observe/witness.cjs");
const { typed } = require("./settings.cjs");

/** @import TypeScript, { Node, Symbol, TypeChecker } from "typescript" */
/** @import { Type } from "./settings.cjs" */

/** @typedef {{ keys: string[], type: Type, text?: string }} Leaf */

const IN_ENVIRONMENTS_FOLDER = /[\\/]environments[\\/][^\\/]+$/;

/**
 * A value that is known only as the app runs, such as `location.origin`. Without a type it is a
 * function, a class or the like, which no variable can replace.
 */
class Unknown {
  /** @param {Type} [type] */
  constructor(type) {
    this.type = type;
  }
}

/** A value that is computed from an environment variable. It needs no variable of its own. */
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

/**
 * Works out an expression's value without running it: a primitive, an array, a `Map` for an object, or
 * an `Unknown`.
 */
class Evaluator {
  /** @type {Map<Node, unknown>} */
  #values = new Map();
  /** Whether a value was met whose type may depend on the browser's, as that of `location.origin`. */
  lacksTypes = false;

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
      // This ends the recursion for a value that refers to itself.
      this.#values.set(node, new Unknown());
      this.#values.set(node, this.#evaluate(node));
    }
    return this.#values.get(node);
  }

  /**
   * Gives an unknown `value` the type that TypeScript infers for `node`, if a variable can hold that.
   * @type {(value: unknown, node: Node) => unknown}
   */
  #withType(value, node) {
    const { ts, checker } = this;
    if (!(value instanceof Unknown) || value === FOLLOWS || value.type) return value;
    const inferred = checker.getNonNullableType(checker.getTypeAtLocation(node));
    const name = checker.typeToString(checker.getBaseTypeOfLiteralType(inferred));
    if (/^(string|number|boolean)$/.test(name)) return new Unknown(/** @type {Type} */ (name));
    if (/^(readonly )?(string|number|boolean)\[\]$/.test(name)) return new Unknown("array");
    // The types of packages are not loaded. What a file imports from one is mostly a class.
    const symbol = ts.isShorthandPropertyAssignment(node.parent)
      ? checker.getShorthandAssignmentValueSymbol(node.parent)
      : checker.getSymbolAtLocation(node);
    const isImported = ts.isIdentifier(node) && (symbol?.flags ?? 0) & ts.SymbolFlags.Alias;
    if (isImported || ts.isNewExpression(node) || inferred.getCallSignatures().length > 0)
      return value;
    this.lacksTypes = true;
    return /^(any|unknown|never|undefined)$/.test(name) ? new Unknown("any") : value;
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
        ts.isSpreadElement(it) ? this.of(it.expression) : [this.#withType(this.of(it), it)],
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
      const node = ts.isPropertyAssignment(property) ? property.initializer : name;
      if (isPrimitive(key)) object.set(String(key), this.#withType(value, node));
    }
    return object;
  }

  /** @type {(node: Node) => unknown} */
  #computed(node) {
    const { ts } = this;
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
      return isPrimitive(test) ? (test ? yes : no) : new Unknown(typeOf(yes) ?? typeOf(no));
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
    return new Unknown();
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
    // As in `[location.origin, "https://cdn.example"]`, but not in `[MockService]`.
    const isData = (/** @type {unknown} */ it) => /^(string|number|boolean)$/.test(`${typeOf(it)}`);
    return Array.isArray(value) && value.every(isData) ? [{ keys, type: "array" }] : [];
  }
}

/**
 * @typedef {object} Project
 * @property {string} tsconfig
 * @property {Record<string, string>} replacements Angular's `fileReplacements`, by the replaced file.
 * @property {(expression: string) => boolean} isVariable Whether it reads an environment variable.
 */

/**
 * The leaves of each export of `file`. An export that is no plain object has none.
 * @param {typeof TypeScript} ts
 * @param {string} file
 * @param {Project} project
 * @param {boolean} [withBrowserTypes] Loading those is slow, so it waits until a leaf needs them.
 * @returns {Map<string, Leaf[] | undefined>}
 */
function exportedLeaves(ts, file, project, withBrowserTypes = false) {
  const { tsconfig, replacements, isVariable } = project;
  const quiet = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
  const lib = withBrowserTypes ? ["lib.es2022.d.ts", "lib.dom.d.ts"] : undefined;
  const own = { noLib: !lib, lib, types: [], allowJs: true, resolveJsonModule: true };
  const options = ts.getParsedCommandLineOfConfigFile(tsconfig, own, quiet)?.options ?? own;
  const host = ts.createCompilerHost(options, true);
  const { getSourceFile } = host;
  host.jsDocParsingMode = ts.JSDocParsingMode?.ParseNone;
  host.readFile = (name) => ts.sys.readFile(replacements[path.normalize(name)] ?? name);
  // A package holds no settings, and its types take seconds to load.
  const isPackage = (/** @type {string} */ name) =>
    name.includes("/node_modules/") && !/\/lib\.[\w.]+\.d\.ts$/.test(name);
  host.getSourceFile = (name, ...rest) =>
    isPackage(name) ? undefined : getSourceFile(name, ...rest);
  const program = ts.createProgram([file], options, host);
  const [checker, source] = [program.getTypeChecker(), program.getSourceFile(file)];
  const evaluator = new Evaluator(ts, checker, isVariable);
  const module = source && checker.getSymbolAtLocation(source);
  const exports = new Map(
    (module ? checker.getExportsOfModule(module) : []).map((symbol) => {
      const value = evaluator.ofSymbol(symbol);
      const leaves = value instanceof Map ? leavesOf(value, []) : undefined;
      return [symbol.name, leaves?.filter((it) => it.keys.length > 0)];
    }),
  );
  return evaluator.lacksTypes && !withBrowserTypes
    ? exportedLeaves(ts, file, project, true)
    : exports;
}

/**
 * The export of `file` that is the app's environment, with its leaves.
 * @param {typeof TypeScript} ts
 * @param {string} file
 * @param {Project} project
 */
function environmentIn(ts, file, project) {
  const exports = exportedLeaves(ts, file, project);
  const objects = [...exports.keys()].filter((name) => exports.get(name));
  // Only a file that is surely meant for this may give its object another name.
  const isSure = IN_ENVIRONMENTS_FOLDER.test(file) || file in project.replacements;
  const exported =
    exports.has("environment") || !isSure || objects.length > 1 ? "environment" : objects[0];
  const leaves = exports.get(exported)?.filter(({ keys }) => keys.join(".") !== "production");
  return leaves && { exported, leaves };
}

/**
 * Whether `file` may be an environment file, going by its name.
 * @param {string} file
 * @param {Project["replacements"]} replacements
 */
function mayBeEnvironment(file, replacements) {
  const name = path.basename(file);
  const isReplaced = file in replacements && /^(?=.*env).*\.m?[jt]s$/i.test(name);
  return (isReplaced || /^environment\.m?[jt]s$/.test(name)) && isOwn(file);
}

module.exports = { IN_ENVIRONMENTS_FOLDER, environmentIn, exportedLeaves, mayBeEnvironment };
