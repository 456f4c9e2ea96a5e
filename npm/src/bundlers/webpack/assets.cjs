// Adds the runtime to webpack's output, and reads from that output which look-ups survived.
"use strict";

const { relativeUrl } = require("../../core/code.cjs");
const { BASE_MARK } = require("../../core/findings.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { escapeRegExp } = require("../../core/text.cjs");

/** @import { Chunk, Compilation, NormalModule } from "webpack" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Definitions } from "./definitions.cjs" */

const NAME = "unbake";
const SCRIPT = /\.[cm]?js($|\?)/;

/**
 * Whether this compilation is of html-webpack-plugin's templates, which run during the build.
 * @param {Compilation} compilation
 */
const isTemplate = (compilation) => compilation.compiler.name === "HtmlWebpackCompiler";

/**
 * @param {Compilation} compilation
 * @param {Findings} findings
 * @param {Record<string, string | undefined>} env What the build saw.
 */
function addRuntime(compilation, findings, env) {
  const { Compilation, sources } = compilation.compiler.webpack;
  const { code } = findings;
  /** @param {string} file */
  const textOf = (file) => compilation.getAsset(file)?.source.source().toString() ?? "";
  /** @type {(file: string, text: string) => void} */
  const prepend = (file, text) =>
    compilation.updateAsset(file, (source) => new sources.ConcatSource(`${text}\n`, source));
  /** @type {(file: string, pattern: RegExp, text: string) => void} */
  const replace = (file, pattern, text) => {
    for (const { 0: found, index } of [...textOf(file).matchAll(pattern)].reverse()) {
      compilation.updateAsset(file, (source) => {
        const result =
          source instanceof sources.ReplaceSource ? source : new sources.ReplaceSource(source);
        result.replace(index, index + found.length - 1, text);
        return result;
      });
    }
  };

  // Without real content hashes, a name is derived from this hash alone.
  compilation.hooks.chunkHash.tap(NAME, (_chunk, hash) => void hash.update(code.runtime("")));
  const stage = Compilation.PROCESS_ASSETS_STAGE_PRE_PROCESS;
  compilation.hooks.processAssets.tap({ name: NAME, stage }, () => {
    const files = [...compilation.chunks].flatMap((chunk) => [...chunk.files]);
    if (isTemplate(compilation)) {
      const state = JSON.stringify({ ...findings.base, base: findings.base?.spelled, env });
      for (const file of files) {
        const names = findings.lookedUp(textOf(file));
        for (const name of names.filter((it) => it !== "*")) {
          findings.fix(name, "code in an HTML template reads it", true);
        }
        if (textOf(file).includes(code.global))
          prepend(file, code.provide(state) + code.runtime(""));
      }
      return;
    }
    if (compilation.compiler.name?.startsWith("mini-css-extract-plugin")) return;
    for (const file of files) {
      if (SCRIPT.test(file))
        replace(file, new RegExp(`(?<!\\\\)"${BASE_MARK}`, "g"), `${code.prefix} + "`);
      else replace(file, new RegExp(BASE_MARK, "g"), relativeUrl(file, ""));
    }
    const scriptsOf = (/** @type {Chunk} */ chunk) =>
      [...chunk.files].filter((it) => SCRIPT.test(it));
    // Whatever the order of a page's scripts, no module runs before webpack's own runtime has.
    const starts = [...compilation.chunks].filter((chunk) => chunk.hasRuntime());
    const reading = new Set(files.filter((file) => textOf(file).includes(code.global)));
    for (const chunk of starts) {
      const reachable = [...chunk.getAllReferencedChunks()].flatMap(scriptsOf);
      const reads = reachable.some((file) => reading.has(file));
      const isWorker = compilation.asyncEntrypoints.some((it) => it.getRuntimeChunk() === chunk);
      const isModule = compilation.outputOptions.module;
      for (const file of reads || !isWorker ? scriptsOf(chunk) : []) {
        const envFile = relativeUrl(file);
        const runtime = code.runtime(reads ? envFile : "", isModule ? "import.meta.url" : "0");
        prepend(file, isWorker && isModule ? `import "${envFile}";${runtime}` : runtime);
      }
    }
  });
}

/**
 * @param {Compilation} compilation
 * @param {Definitions} definitions
 * @param {Findings} findings
 */
function findReads(compilation, definitions, findings) {
  // A child compilation's files are minified by its parent, so only the parent's count.
  if (!compilation.compiler.isChild()) {
    compilation.hooks.afterProcessAssets.tap(NAME, (assets) => {
      for (const [file, source] of Object.entries(assets)) {
        if (!SCRIPT.test(file) && !file.endsWith(".html")) continue;
        for (const name of findings.lookedUp(source.source().toString()))
          findings.shipped.add(name);
      }
    });
  }

  // Cached modules are not parsed again, so this goes by their text. It only attributes a read to a
  // file: what the browser gets is decided above.
  compilation.hooks.finishModules.tap(NAME, (modules) => {
    const { objects, defines, keys } = definitions;
    if (keys.length === 0) return;
    const uses = new RegExp(
      String.raw`(?<![\w.])(${keys.map(escapeRegExp).join("|")})\b(?:\??\.(\w+)|\[["'](\w+)["']\])?(\s*[|?]{2})?`,
      "g",
    );
    for (const module of modules) {
      const file = /** @type {NormalModule} */ (module).resource;
      if (!file || !module.type.startsWith("javascript")) continue;
      const source = module.originalSource()?.source().toString() ?? "";
      if (source.search(uses) < 0) continue;
      const text = withoutComments(source);
      for (const [, key, dotted, quoted, fallback] of text.matchAll(uses)) {
        const name = dotted ?? quoted;
        const object = objects.get(key);
        const words = name ? [name] : object ? (text.match(/\w+/g) ?? []) : [];
        if (object && !name) findings.mention("*", file);
        for (const path of [key, ...new Set(words.map((word) => `${key}.${word}`))]) {
          const read = definitions.readOf(path);
          if (read) findings.mention(read.name, file, Boolean(fallback));
        }
        findings.useDefinition(defines, name ? `${key}.${name}` : key);
      }
    }
  });
}

module.exports = { addRuntime, findReads, isTemplate };
