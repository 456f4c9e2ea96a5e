// Turns the variables in HTML templates into marks: `<%= process.env.X %>`, a parameter that passes one
// on, Vue CLI's `<%= VUE_APP_X %>`, and Create React App's `%REACT_APP_X%`.
"use strict";

const path = require("node:path");
const { readText } = require("../../core/files.cjs");
const { onLoad } = require("../../core/modules.cjs");
const { isToolVariable } = require("../../core/names.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const { shieldFromMinifier } = require("../../core/shield.cjs");
const { isPagePlugin, optionsOf } = require("./pages.cjs");

/** @import { Compilation, Compiler, LoaderContext } from "webpack" */
/** @import { Read } from "../../core/defines.cjs" */
/** @import { Observed } from "../../core/observe/analysis.cjs" */
/** @import { Capture } from "./types.js" */

/** The loaders of html-webpack-plugin and its forks. */
const LOADERS = ["html-webpack-plugin/lib/loader.js", "html-rspack-plugin/lib/loader.js"].concat(
  ["loader", "htmlLoader"].map((name) => `compiled/html-rspack-plugin/${name}.js`),
);
const SCRIPT = /\.[cm]?js$/;
/** A name, with the env object before it if there is one. */
const NAME = String.raw`(?<![\w.$"'])(?:(?:process|import\.meta)\.env\.)?[A-Za-z_]\w*`;
/** A tag that only prints such a name, perhaps with a fallback: `<%= process.env.X || "a" %>`. */
const PRINTED = new RegExp(
  String.raw`^<%[=-]\s*(${NAME})\s*(?:(\|\||\?\?)\s*(["'])([^"'\\]*)\3\s*)?%>$`,
);

/**
 * Whether this compilation is of templates, which run during the build.
 * @param {Compilation} compilation
 */
const isTemplate = ({ compiler }) =>
  /^html-?(web|rs)pack-?(plugin|compiler)/i.test(compiler.name ?? "");

class Templates {
  /**
   * @param {Capture} capture
   * @param {Observed | undefined} parameters
   */
  constructor(capture, parameters) {
    this.capture = capture;
    this.parameters = parameters;
  }

  /** @type {(html: string, file: string) => string} */
  mark(html, file) {
    const marked = html.replace(/<%[^]*?(%>|$)/g, (tag, end) =>
      end ? this.#markTag(tag, file) : tag,
    );
    if (this.capture.project.templates !== "percent") return marked;
    return marked.replace(/%(\w+)%/g, (text, name) => this.#markPercent(text, name, file));
  }

  /** @param {string} name */
  #isPublic(name) {
    const { project, findings } = this.capture;
    return hasPrefix(name, project.prefixes) && !findings.baked.has(name);
  }

  /**
   * @param {string} name As `NAME` matches it.
   * @returns {Read | undefined}
   */
  #readOf(name) {
    const { project, definitions, findings } = this.capture;
    const [, word] = /\b(\w+)$/.exec(name) ?? [];
    if (word === name) {
      const { passed = {}, open = {} } = this.parameters ?? {};
      const isOpen =
        project.templates === "bare"
          ? this.#isPublic(name)
          : hasPrefix(name, open[""]?.filter(Boolean) ?? []);
      const read = passed[name] ?? (isOpen ? { name } : undefined);
      return read && !findings.baked.has(read.name) ? read : undefined;
    }
    // A template runs in Node, so it reads the real `process.env` unless a definition replaces that.
    const { table } = definitions;
    const isReal =
      name.startsWith("process") && !["process", "process.env", name].some((it) => it in table);
    const canFollow = isReal && !isToolVariable(word) && !findings.baked.has(word);
    return definitions.readOf(name) ?? (canFollow ? { name: word } : undefined);
  }

  /** @param {string} name */
  #baseMark(name) {
    const { project, definitions, findings } = this.capture;
    const isMoved = findings.base && findings.base.prefix !== "./";
    if (isMoved && name === project.baseParameter) return findings.mark({ is: "base-spelled" });
    return definitions.bases.get(name);
  }

  /** @type {(tag: string, file: string) => string} */
  #markTag(tag, file) {
    const { findings, defines } = this.capture;
    const [, printed, operator, , fallback] = PRINTED.exec(tag) ?? [];
    const read = printed && !this.#baseMark(printed) && this.#readOf(printed);
    if (read) {
      findings.read(read.name, file, Boolean(operator || read.fallback));
      const unset =
        read.fallback?.replace(/^(["'])(.*)\1$/, "$2").replace(/^null$/, "") ?? fallback;
      const or = operator === "||" || read.or;
      return findings.mark({ is: "var", name: read.name, unset: unset ?? "", or });
    }
    return tag.replace(new RegExp(NAME, "g"), (name) => {
      const base = this.#baseMark(name);
      if (base) return JSON.stringify(base);
      if (name.includes(".")) findings.useDefinition(defines, name);
      for (const it of [this.#readOf(name)?.name ?? this.parameters?.computed[name] ?? []].flat()) {
        findings.read(it, file);
        findings.fix(it, `code in ${path.basename(file)} reads it`, true);
      }
      return name;
    });
  }

  /** @type {(text: string, name: string, file: string) => string} */
  #markPercent(text, name, file) {
    const { findings, definitions } = this.capture;
    const base = definitions.bases.get(`process.env.${name}`);
    if (base || !this.#isPublic(name)) return base ?? text;
    findings.read(name, file);
    // Create React App leaves the text of an unset variable in the page.
    return findings.mark({ is: "var", name, unset: text });
  }
}

/** @type {WeakMap<object, (html: string, file: string) => string>} By the template's compiler. */
const markers = new WeakMap();
let isWrapping = false;

/** The plugin's loader does nothing if a template has a second loader. So we wrap it, and add none. */
function wrapLoaders() {
  if (isWrapping) return;
  isWrapping = true;
  /** @param {Function} loader */
  const wrap = (loader) =>
    /** @this {LoaderContext<object>} */
    function (/** @type {string} */ source) {
      const mark = markers.get(this._compiler ?? {});
      if (!mark || this.loaders.length > 1 || SCRIPT.test(this.resourcePath))
        return loader.call(this, source);
      this.cacheable(false);
      return loader.call(this, mark(source, this.resourcePath));
    };
  for (const suffix of LOADERS) onLoad(suffix, wrap);
}

/** @type {(compiler: Compiler, capture: Capture, parameters: Observed | undefined) => void} */
function markTemplates(compiler, capture, parameters) {
  const templates = new Templates(capture, parameters);
  const plugins = /** @type {any[]} */ (compiler.options.plugins.filter(isPagePlugin));
  /** @type {(html: string, file: string) => string} */
  const mark = (html, file) => {
    const marked = templates.mark(html, file);
    return plugins.some(minifiesCode) ? shieldFromMinifier(marked) : marked;
  };
  wrapLoaders();
  compiler.hooks.compilation.tap("unbake", (compilation) => {
    if (isTemplate(compilation)) markers.set(compilation.compiler, mark);
  });
  for (const plugin of plugins.filter((it) => it._args?.[0])) {
    markNative(plugin._args[0], compiler.context, templates);
  }
}

/** @param {unknown} plugin */
function minifiesCode(plugin) {
  const minify = optionsOf(plugin)?.minify;
  return typeof minify === "function" || minify?.minifyJS || minify?.minifyCSS;
}

/**
 * Rspack's own HTML plugin reads its template in native code, where no loader runs. So we read and mark
 * the file, and give the plugin the result as `templateContent`.
 * @type {(options: any, context: string, templates: Templates) => void}
 */
function markNative(options, context, templates) {
  const file = path.resolve(context, options.template?.split("?")[0] ?? "src/index.ejs");
  const html = options.templateContent ?? readText(file);
  if (typeof html !== "string" || SCRIPT.test(file)) return;
  const marked = templates.mark(html, file);
  if (marked === html) return;
  Object.assign(options, { template: undefined, templateContent: marked });
  // Its minifier would fold `"mark" === "on"`, and cannot be told to leave one script alone.
  if (shieldFromMinifier(marked) !== marked) options.minify = false;
}

module.exports = { isTemplate, markTemplates };
