// Finds the variables that choose between modules which cannot both be bundled: one of them imports
// a global style sheet, or is not installed. A plain build drops the unused branch. We can only do
// the same, so such a variable is compiled in.
"use strict";

const fs = require("node:fs");
const { createRequire, isBuiltin } = require("node:module");
const path = require("node:path");
const { filesIn, readText, slashed } = require("../../../core/files.cjs");
const { importsIn, stringOf, walk } = require("../../../core/syntax.cjs");
const { isPublic } = require("../server/names.cjs");
const { aliases } = require("./config-bundle.cjs");

/** @import { Node } from "../../../core/syntax.cjs" */

const STYLES = /(?<!\.module)\.(css|s[ac]ss|less)$/;
const ENDS = ["", ".js", ".jsx", ".ts", ".tsx", ".mjs", ".cjs", ".json"];
const IMPORTS = /(?<=\b(?:from|import|require\()\s*["'])[^"'\n]+/g;

class ChoiceFinder {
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
   * @returns {string | undefined} The path that `request` refers to, if it is one of the project's
   *   own files.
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
  choicesIn(file) {
    const text = readText(file);
    if (!/\b(require|import)\s*\(/.test(text) || !/\.[cm]?[jt]sx?$/.test(file)) return [];
    let program;
    try {
      const plugins = ["estree", "typescript", ...(file.endsWith(".ts") ? [] : ["jsx"])];
      const options = { sourceType: "unambiguous", errorRecovery: true, plugins };
      ({ program } = require(`${this.next}/compiled/babel/parser`).parse(text, options));
    } catch {
      // The bundler will report the syntax error.
      return [];
    }
    /** @type {Map<string, string[]>} */
    const constants = new Map();
    /** @param {Node} part */
    const variablesIn = (part) => {
      /** @type {string[]} */
      const names = [];
      walk(part, (node) => {
        const word = node.type === "Identifier" ? node.name : (stringOf(node) ?? "");
        names.push(...(constants.get(word) ?? (isPublic(word) ? [word] : [])));
      });
      return names;
    };
    for (const { id, init } of program.body.flatMap(
      (/** @type {any} */ it) => (it.declaration ?? it).declarations ?? [],
    )) {
      if (id.name && init && !/Function|Call|Object/.test(init.type))
        constants.set(id.name, variablesIn(init));
    }

    const shown = slashed(path.relative(this.root, file));
    // In the browser, `import()` fetches its styles only when it runs.
    const isLazy = /^[ \t]*["']use client["']/m.test(text) || !/(^|\/)app\//.test(shown);
    /** @param {Node} call */
    const isEager = (call) => call.type !== "ImportExpression" || !isLazy;
    /** @type {[string, string][]} */
    const found = [];
    /** @type {(names: string[], what: string) => void} */
    const add = (names, what) => {
      for (const name of names) found.push([name, `in ${shown} it picks ${what}`]);
    };
    for (const { call, tests } of importsIn(program, { countsSwitches: true })) {
      if (call.callee?.type === "MemberExpression") continue;
      const specifier = call.source ?? call.arguments[0];
      const request = stringOf(specifier);
      const deciding = tests.flatMap(variablesIn);
      if (request === undefined) {
        const names = specifier && isEager(call) ? variablesIn(specifier) : [];
        const start = /["'`]([^"'`$]*\/)/.exec(text.slice(call.start, call.end))?.[1];
        const folder = names.length > 0 && start && this.#place(start, file);
        if (folder && filesIn(folder, STYLES).length > 0) add(names, "a style sheet");
      } else if (deciding.length > 0) {
        if (isEager(call) && this.#bringsStyles(request, file, new Set())) {
          add(deciding, `\`${request}\`, which brings a style sheet`);
        } else if (this.#isMissing(request, file)) {
          add(deciding, `\`${request}\`, which is not there`);
        }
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
function variablesThatChooseModules(next, root, mentions) {
  const files = new Set([...mentions].flatMap(([name, all]) => (isPublic(name) ? all : [])));
  const own = [...files].filter(
    (it) => !it.includes("node_modules/") && !/^next\.config\./.test(it),
  );
  const finder = new ChoiceFinder(next, root);
  return new Map(own.flatMap((it) => finder.choicesIn(path.join(root, it))));
}

module.exports = { variablesThatChooseModules };
