// Finds the variables that pick a module which a bundler cannot have beside its alternative: one that
// brings a style sheet, or one that is not installed. A plain build drops the other branch, and we
// can only do the same.
"use strict";

const fs = require("node:fs");
const { createRequire, isBuiltin } = require("node:module");
const path = require("node:path");
const { filesIn, readText, slashed } = require("../../../core/files.cjs");
const { isPublic } = require("../server/names.cjs");
const { aliases } = require("./config-bundle.cjs");

const STYLES = /(?<!\.module)\.(css|s[ac]ss|less)$/;
const ENDS = ["", ".js", ".jsx", ".ts", ".tsx", ".mjs", ".cjs", ".json"];
const IMPORTS = /(?<=\b(?:from|import|require\()\s*["'])[^"'\n]+/g;
/** For each kind of choice: the part that decides, and the parts that it decides on. */
const CHOICES = /** @type {Record<string, string[]>} */ ({
  IfStatement: ["test", "consequent", "alternate"],
  ConditionalExpression: ["test", "consequent", "alternate"],
  LogicalExpression: ["left", "right"],
  SwitchStatement: ["discriminant", "cases"],
});

/**
 * @param {any} node
 * @param {(node: any) => boolean} [enters]
 * @returns {Generator<any>}
 */
function* nodesIn(node, enters = () => true) {
  if (!node || typeof node !== "object" || !enters(node)) return;
  if (node.type) yield node;
  for (const [key, it] of Object.entries(node)) if (key !== "loc") yield* nodesIn(it, enters);
}

class Picks {
  /**
   * @param {string} next Next.js's `dist` folder.
   * @param {string} root
   */
  constructor(next, root) {
    this.next = next;
    this.root = root;
    this.aliases = aliases(next, root);
  }

  /**
   * @param {string} request
   * @param {string} from
   * @returns {string | undefined} Where the project has it, if it is the project's.
   */
  #place(request, from) {
    if (request.startsWith(".")) return path.resolve(from, "..", request);
    const found = this.aliases.find(({ name }) => `${request}/`.startsWith(`${name}/`));
    return found && found.alias + request.slice(found.name.length);
  }

  /** @type {(request: string, from: string, visited: Set<string>) => boolean} */
  #bringsStyles(request, from, visited) {
    if (STYLES.test(request)) return true;
    const file = fileAt(this.#place(request, from));
    if (!file || visited.has(file)) return false;
    const requests = readText(file).match(IMPORTS) ?? [];
    return requests.some((it) => this.#bringsStyles(it, file, visited.add(file)));
  }

  /** @type {(request: string, from: string) => boolean} */
  #isMissing(request, from) {
    const place = this.#place(request, from);
    if (place) return !fileAt(place) && !fileAt(place.replace(/\.js$/, ""));
    if (isBuiltin(request) || /^(#|(server|client)-only$)/.test(request)) return false;
    const name = /^(@[^/]+\/)?[^/]+/.exec(request)?.[0] ?? request;
    const folders = createRequire(from).resolve.paths(name) ?? [];
    const near = [this.root, path.join(this.root, "src")].map((it) => path.join(it, request));
    const isThere = folders.some((it) => fs.existsSync(path.join(it, name))) || near.some(fileAt);
    return !isThere && !process.versions.pnp;
  }

  /**
   * @param {string} file
   * @returns {[variable: string, reason: string][]}
   */
  in(file) {
    const text = readText(file);
    if (!/\b(require|import)\s*\(/.test(text) || !/\.[cm]?[jt]sx?$/.test(file)) return [];
    let program;
    try {
      const plugins = file.endsWith(".ts") ? ["typescript"] : ["typescript", "jsx"];
      const options = { sourceType: "unambiguous", errorRecovery: true, plugins };
      ({ program } = require(`${this.next}/compiled/babel/parser`).parse(text, options));
    } catch {
      // The bundler says what is wrong with it.
      return [];
    }
    /** @type {Map<string, string[]>} */
    const constants = new Map();
    /** @param {any} part */
    const variablesIn = (part) =>
      [...nodesIn(part)].flatMap(({ type, name, value }) => {
        const word = type === "Identifier" ? name : type === "StringLiteral" ? value : "";
        return constants.get(word) ?? (isPublic(word) ? [word] : []);
      });
    for (const { id, init } of program.body.flatMap(
      (/** @type {any} */ it) => (it.declaration ?? it).declarations ?? [],
    )) {
      if (id.name && !/Function|Call|Object/.test(init?.type))
        constants.set(id.name, variablesIn(init));
    }

    const shown = slashed(path.relative(this.root, file));
    // In the browser, `import()` fetches its styles only when it runs.
    const isLazy = /^\s*["']use client["']/m.test(text) || !/(^|\/)app\//.test(shown);
    /** @param {any} call */
    const isEager = ({ callee }) => callee.name === "require" || !isLazy;
    /** @param {any} node */
    const isLoad = ({ type, callee }) =>
      type === "CallExpression" && (callee.type === "Import" || callee.name === "require");
    /** @type {[string, string][]} */
    const found = [];
    /** @type {(part: any, what: string) => void} */
    const add = (part, what) => {
      for (const name of variablesIn(part)) found.push([name, `in ${shown} it picks ${what}`]);
    };
    for (const node of nodesIn(program)) {
      const [decider, ...branches] = (CHOICES[node.type] ?? []).map((key) => node[key]);
      if (decider && variablesIn(decider).length > 0) {
        for (const call of [...nodesIn(branches)].filter(isLoad)) {
          const request = call.arguments[0]?.value;
          if (typeof request !== "string") continue;
          if (isEager(call) && this.#bringsStyles(request, file, new Set())) {
            add(decider, `\`${request}\`, which brings a style sheet`);
          } else if (this.#isMissing(request, file)) {
            add(decider, `\`${request}\`, which is not there`);
          }
        }
      } else if (isLoad(node) && isEager(node) && variablesIn(node.arguments).length > 0) {
        const start = /["'`]([^"'`$]*\/)/.exec(text.slice(node.start, node.end))?.[1];
        const folder = start && this.#place(start, file);
        if (folder && filesIn(folder, STYLES).length > 0) add(node.arguments, "a style sheet");
      }
    }
    return found;
  }
}

/** @param {string | undefined} place */
function fileAt(place) {
  const files = place ? [place, `${place}/index`].flatMap((it) => ENDS.map((end) => it + end)) : [];
  return files.find((it) => fs.existsSync(it) && fs.statSync(it).isFile());
}

/**
 * @param {string} next Next.js's `dist` folder.
 * @param {string} root
 * @param {Map<string, string[]>} mentions
 * @returns {Map<string, string>} The reason, by variable.
 */
function pickingVariables(next, root, mentions) {
  const files = new Set([...mentions].flatMap(([name, all]) => (isPublic(name) ? all : [])));
  const own = [...files].filter(
    (it) => !it.includes("node_modules/") && !/^next\.config\./.test(it),
  );
  const picks = new Picks(next, root);
  return new Map(own.flatMap((it) => picks.in(path.join(root, it))));
}

module.exports = { pickingVariables };
