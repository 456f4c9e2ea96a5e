// Adds the runtime to the output, and reads from that output which look-ups survived.
"use strict";

const { relativeUrl } = require("../../core/code.cjs");
const { BASE_MARK } = require("../../core/findings.cjs");

/** @import { Chunk, Compilation } from "webpack" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Capture, Dialect } from "./types.js" */

const SCRIPT = /\.[cm]?js($|\?)/;
/** Stands in a worker that a child compiler made. If a page has that as a string, it fills it in. */
const INLINE_STATE = "__unbake_inline_state__";

/** @type {(compilation: Compilation) => string[]} */
const chunkFiles = ({ chunks }) => [...new Set([...chunks].flatMap((chunk) => [...chunk.files]))];

/** @type {(compilation: Compilation, file: string) => string} */
const textOf = (compilation, file) => compilation.getAsset(file)?.source.source().toString() ?? "";

/** @type {(compilation: Compilation, dialect: Dialect, file: string, text: string) => void} */
function prepend(compilation, { exports: { sources } }, file, text) {
  compilation.updateAsset(file, (source) => new sources.ConcatSource(`${text}\n`, source));
}

/**
 * @param {Compilation} compilation
 * @param {Dialect} dialect
 * @param {string} file
 * @param {RegExp} pattern
 * @param {(match: string[]) => string} replacement
 */
function replace(compilation, { exports: { sources } }, file, pattern, replacement) {
  const source = compilation.getAsset(file)?.source;
  if (!source) return;
  const result = new sources.ReplaceSource(source);
  const matches = [...source.source().toString().matchAll(pattern)];
  for (const it of matches) result.replace(it.index, it.index + it[0].length - 1, replacement(it));
  if (matches.length > 0) compilation.updateAsset(file, result);
}

/** @type {(compilation: Compilation, capture: Capture) => void} */
function addRuntime(compilation, capture) {
  const { dialect, findings } = capture;
  // Without real content hashes, a name is derived from this hash alone.
  dialect.addToHashes(compilation, findings.code.runtime(""));
  // Their styles become modules of the parent.
  if (/^(mini-css-extract|extract-text)/.test(compilation.compiler.name ?? "")) return;
  dialect.onChunks(compilation, () => {
    replaceMarks(compilation, capture);
    placeRuntime(compilation, capture);
  });
  if (findings.base && findings.base.prefix !== "./" && !compilation.compiler.isChild()) {
    dialect.onPages(compilation, () => anchorInlinedStyles(compilation, dialect));
  }
}

/** @type {(compilation: Compilation, capture: Capture) => void} */
function replaceMarks(compilation, { dialect, findings: { code } }) {
  /** @type {(file: string, pattern: string, text: string) => void} */
  const replaceAll = (file, pattern, text) =>
    replace(compilation, dialect, file, new RegExp(pattern, "g"), () => text);
  // An `eval` devtool has each module as a string too.
  const hasPlainStrings = !/eval/.test(`${compilation.options.devtool}`);
  for (const file of chunkFiles(compilation)) {
    if (!SCRIPT.test(file)) {
      replaceAll(file, BASE_MARK, relativeUrl(file, ""));
      continue;
    }
    replaceAll(file, `(?<!\\\\)"${BASE_MARK}`, `${code.prefix} + "`);
    if (hasPlainStrings) replaceAll(file, INLINE_STATE, `" + JSON.stringify(${code.state}) + "`);
  }
}

/**
 * Whatever the order of a page's scripts, no module runs before the bundler's own runtime has.
 * @type {(compilation: Compilation, capture: Capture) => void}
 */
function placeRuntime(compilation, { dialect, findings: { code } }) {
  const scriptsOf = (/** @type {Chunk} */ chunk) =>
    [...chunk.files].filter((it) => SCRIPT.test(it));
  const reading = chunkFiles(compilation).filter((it) =>
    textOf(compilation, it).includes(code.global),
  );
  const forPages = [...compilation.entrypoints.values()].flatMap((it) => it.getFiles());
  const isModule = compilation.outputOptions.module;
  const inline = `if(typeof ${INLINE_STATE}=="object")${code.provide(INLINE_STATE)}`;
  for (const chunk of [...compilation.chunks].filter((it) => it.hasRuntime())) {
    const initial = [...chunk.groupsIterable].flatMap((group) => group.chunks);
    const reachable = chunk.getAllReferencedChunks?.() ?? [
      ...initial,
      ...chunk.getAllAsyncChunks(),
    ];
    const reads = [...reachable].flatMap(scriptsOf).some((file) => reading.includes(file));
    for (const file of scriptsOf(chunk)) {
      const isWorker = !forPages.includes(file);
      if (isWorker && !reads) continue;
      const envFile = relativeUrl(file);
      const parts = [
        isWorker && isModule ? `import "${envFile}";` : "",
        reads && compilation.compiler.isChild() ? inline : "",
        code.runtime(reads ? envFile : "", isModule ? "import.meta.url" : "0"),
      ];
      prepend(compilation, dialect, file, parts.join(""));
    }
  }
}

/**
 * A style sheet's URLs are relative to its file, which is wrong once a plugin has put it into a page.
 * @type {(compilation: Compilation, dialect: Dialect) => void}
 */
function anchorInlinedStyles(compilation, dialect) {
  const URLS = /(url\(["']?)(?:\.\.?\/)+([^"')?#]+)/g;
  /** @type {(url: string, start: string, name: string) => string} */
  const anchor = (url, start, name) =>
    compilation.getAsset(name) ? start + BASE_MARK + name : url;
  for (const { name } of compilation.getAssets().filter((it) => it.name.endsWith(".html"))) {
    replace(compilation, dialect, name, /<style\b[^]*?(?:<\/style>|$)/gi, ([it]) =>
      it.replace(URLS, anchor),
    );
  }
}

/** @type {(compilation: Compilation, findings: Findings) => void} */
function listOutput(compilation, findings) {
  for (const file of chunkFiles(compilation)) findings.chunks.add(file);
  for (const { name, info } of compilation.getAssets()) {
    if (info.immutable && !/\?|\.map$/.test(name)) findings.hashed.add(name);
    if (!SCRIPT.test(name) && !name.endsWith(".html")) continue;
    for (const it of findings.lookedUp(textOf(compilation, name))) findings.shipped.add(it);
  }
  for (const file of [...compilation.entrypoints.values()].flatMap((it) => it.getFiles())) {
    if (!/\.css($|\?)/.test(file)) findings.entries.add(file.split("?")[0]);
  }
}

module.exports = { addRuntime, chunkFiles, listOutput, prepend, textOf };
