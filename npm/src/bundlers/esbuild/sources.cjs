// Searches the project's own source files for reads of variables. This has to happen before esbuild
// starts, because its definitions cannot change during a build.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { filesIn, isInside } = require("../../core/files.cjs");
const syntax = require("../../core/syntax.cjs");
const { escapeRegExp } = require("../../core/text.cjs");

/** @import { Node } from "../../core/syntax.cjs" */
/** @import { Esbuild } from "./api.cjs" */

const { guardedImports, parse, pathOf, stringOf, walk, withoutComments } = syntax;

const SOURCE = /(?<!\.d)\.([cm]?[jt]sx?|vue|svelte)$/;
const NO_SOURCES = /^(\..*|node_modules|dist|coverage)$/;
const STYLE = /\.(css|less|sass|scss|styl)$/;
const MEMBER = String.raw`(?:\??\.(\w+)|(?:\?\.)?\[["'\x60](\w+)["'\x60]\])`;

/**
 * Matches each of `keys` in code, with the member that follows it and a fallback after that.
 * @param {string[]} keys
 */
function usesOf(keys) {
  const spelled = keys.map((key) => escapeRegExp(key).replaceAll("\\.", "\\??\\."));
  const any = spelled.sort((a, b) => b.length - a.length).join("|");
  return new RegExp(String.raw`(?<![\w$])(${any})(?![\w$])${MEMBER}?(\s*[|?]{2})?`, "g");
}

/**
 * The members of `owner` that `text` names, as in `owner.A` or `const { B } = owner`.
 * @type {(text: string, owner: string) => string[]}
 */
function membersIn(text, owner) {
  const dotted = [...text.matchAll(usesOf([owner]))].flatMap((it) => it[2] ?? it[3] ?? []);
  const pattern = new RegExp(String.raw`\{([^{}]*)\}\s*=\s*${escapeRegExp(owner)}(?![\w.[?])`, "g");
  const keys = [...text.matchAll(pattern)].flatMap(
    (it) => it[1].match(/\b(?<=(^|,)\s*)\w+/g) ?? [],
  );
  return [...dotted, ...keys];
}

class Sources {
  /** @type {[file: string, text: string][] | undefined} */
  #texts;

  /**
   * @param {string} root
   * @param {string} output
   */
  constructor(root, output) {
    this.root = root;
    this.output = output;
  }

  get texts() {
    const enters = (/** @type {string} */ dir) =>
      dir !== this.output && !NO_SOURCES.test(path.basename(dir));
    const files = () => filesIn(this.root, SOURCE, enters);
    return (this.#texts ??= files().map((file) => [file, fs.readFileSync(file, "utf8")]));
  }

  /** @param {string} key */
  mentions(key) {
    const uses = usesOf([key.replace(/^.*\./, "")]);
    return this.texts.some(([, text]) => text.search(uses) >= 0);
  }

  /**
   * @param {string} owner
   * @param {string} [dir] Only files in it count.
   */
  members(owner, dir = this.root) {
    const word = owner.replace(/^.*\./, "");
    const texts = this.texts.filter(([file, text]) => text.includes(word) && isInside(file, dir));
    return new Set(texts.flatMap(([, text]) => membersIn(withoutComments(text), owner)).sort());
  }

  /**
   * The definitions that decide which module is bundled, and the imports that run only under a
   * condition on one.
   * @param {Record<string, string | undefined>} table Those that may follow a variable, as built.
   * @param {Esbuild} esbuild
   */
  choices(table, esbuild) {
    /** @type {{ key: string, file: string, guarded?: string }[]} */
    const found = [];
    const uses = usesOf(Object.keys(table));
    for (const [file, text] of Object.keys(table).length > 0 ? this.texts : []) {
      if (!/\b(require|import)\s*\(/.test(text) || text.search(uses) < 0) continue;
      /** @type {(node: Node, guarded?: string) => void} */
      const note = (node, guarded) =>
        walk(node, (inner) => {
          const key = pathOf(inner) ?? "";
          if (Object.hasOwn(table, key)) found.push({ key, file, guarded });
        });
      const program = parsed(text, file, esbuild);
      walk(program, (node) => {
        const specifier = specifierOf(node);
        if (specifier && (node.callee || isBundled(specifier, table))) note(specifier);
      });
      for (const { call, tests } of guardedImports(program)) {
        const specifier = stringOf(specifierOf(call));
        if (!specifier || /^(\w+:|\/)/.test(specifier)) continue;
        const decides = STYLE.test(specifier) || isMissing(specifier, file);
        for (const test of tests) note(test, decides ? undefined : specifier);
      }
    }
    return found;
  }
}

/**
 * Parses JavaScript, TypeScript or JSX. Anything else, such as a Vue file, gives an empty program.
 * @type {(text: string, file: string, esbuild: Esbuild) => Node}
 */
function parsed(text, file, esbuild) {
  const loader = /\.[cm]?ts$/.test(file) ? "ts" : "tsx";
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  try {
    return parse(esbuild.transformSync(text, { loader, tsconfigRaw, logLevel: "silent" }).code);
  } catch {
    return parse("");
  }
}

/** @type {(node: Node) => Node | undefined} */
function specifierOf(node) {
  if (node.type === "ImportExpression") return node.source;
  return node.callee && pathOf(node.callee) === "require" ? node.arguments[0] : undefined;
}

/**
 * Whether the argument of an `import()` is for the bundler, and not a URL for the browser.
 * @type {(node: Node, table: Record<string, string | undefined>) => boolean}
 */
function isBundled(node, table) {
  if (node.type === "BinaryExpression") return isBundled(node.left, table);
  if (node.type === "ConditionalExpression") return isBundled(node.consequent, table);
  const text = node.quasis?.[0].value.raw || stringOf(node);
  if (!text && node.expressions?.length) return isBundled(node.expressions[0], table);
  const start = text ?? /^["'](.*)["']$/.exec(table[pathOf(node) ?? ""] ?? "")?.[1];
  return Boolean(start) && !/^(\w+:|\/)/.test(start ?? "");
}

/**
 * Whether a relative import names no file. Any other import may be resolved by an alias or a plugin.
 * @type {(specifier: string, file: string) => boolean}
 */
function isMissing(specifier, file) {
  if (!specifier.startsWith(".")) return false;
  const { dir, name } = path.parse(path.resolve(file, "..", specifier));
  return !fs.existsSync(dir) || !fs.readdirSync(dir).some((it) => it.startsWith(name));
}

module.exports = { STYLE, Sources, membersIn, usesOf };
