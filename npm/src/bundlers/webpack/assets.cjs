// Edits the files that the bundler has generated: adds our runtime, and replaces marks by look-ups.
// Then lists the look-ups that are still in the output after tree shaking.
"use strict";

const { relativeUrl } = require("../../core/code.cjs");
const { BASE_MARK } = require("../../core/findings.cjs");
const { federationOptions, remoteEdits } = require("./federation.cjs");
const { delayEdits, delayedRuntime, isContainer, isRemoteEntry } = require("./remote-entry.cjs");

/** @import { Chunk, Compilation } from "webpack" */
/** @import { Edit } from "../../core/edits.cjs" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Capture, Dialect } from "./types.js" */

const SCRIPT = /\.[cm]?js($|\?)/;
/**
 * Marks the place for the state in a worker that a child compiler made, as worker-loader's does. If the
 * worker is then inlined into a script as a string, that script puts its own state there.
 */
const INLINE_STATE = "__unbake_inline_state__";

/** @type {(compilation: Compilation) => string[]} */
const chunkFiles = ({ chunks }) => [...new Set([...chunks].flatMap((chunk) => [...chunk.files]))];

/** @type {(compilation: Compilation, file: string) => string} */
const textOf = (compilation, file) => compilation.getAsset(file)?.source.source().toString() ?? "";

/** @type {(compilation: Compilation, file: string) => boolean} */
const isHashed = (compilation, file) => Boolean(compilation.getAsset(file)?.info.immutable);

/** @type {(compilation: Compilation, dialect: Dialect, file: string, text: string) => void} */
function prepend(compilation, { exports: { sources } }, file, text) {
  compilation.updateAsset(file, (source) => new sources.ConcatSource(`${text}\n`, source));
}

/** @type {(compilation: Compilation, dialect: Dialect, file: string, edits: Edit[]) => void} */
function applyEdits(compilation, { exports: { sources } }, file, edits) {
  if (edits.length === 0) return;
  compilation.updateAsset(file, (source) => {
    const result = new sources.ReplaceSource(source);
    for (const { start, end, text } of edits) result.replace(start, end - 1, text);
    return result;
  });
}

/**
 * @param {Compilation} compilation
 * @param {Dialect} dialect
 * @param {string} file
 * @param {RegExp} pattern
 * @param {(match: string[]) => string} replacement
 */
function replace(compilation, dialect, file, pattern, replacement) {
  const edits = [...textOf(compilation, file).matchAll(pattern)].map((it) => ({
    start: it.index,
    end: it.index + it[0].length,
    text: replacement(it),
  }));
  applyEdits(compilation, dialect, file, edits);
}

/** @type {(compilation: Compilation, capture: Capture) => void} */
function addRuntime(compilation, capture) {
  const { dialect, findings } = capture;
  // Without `realContentHash`, a file's name would not change when our runtime does.
  dialect.addToHashes(compilation, findings.code.runtime(""));
  // These child compilers only turn styles into modules of their parent, and emit no script.
  if (/^(mini-css-extract|extract-text)/.test(compilation.compiler.name ?? "")) return;
  dialect.onChunks(compilation, () => {
    if (federationOptions(compilation.compiler).some((it) => it.remotes)) {
      for (const file of chunkFiles(compilation).filter((it) => SCRIPT.test(it))) {
        const edits = remoteEdits(textOf(compilation, file), file, capture);
        applyEdits(compilation, dialect, file, edits);
      }
    }
    replaceMarks(compilation, capture);
    placeRuntime(compilation, capture);
  });
  if (findings.base && findings.base.prefix !== "./" && !compilation.compiler.isChild()) {
    dialect.onPages(compilation, () => anchorInlinedStyles(compilation, dialect));
  }
}

/**
 * Takes the marks out of scripts and styles, whose bytes must not depend on values.
 * @type {(compilation: Compilation, capture: Capture) => void}
 */
function replaceMarks(compilation, { dialect, findings: { code } }) {
  /** @type {(file: string, pattern: string, text: string) => void} */
  const replaceAll = (file, pattern, text) =>
    replace(compilation, dialect, file, new RegExp(pattern, "g"), () => text);
  // An `eval` devtool wraps each module in a second string, which a plain `"` would end.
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
 * Puts our runtime before each script that holds the bundler's own. Whatever the order of a page's
 * scripts, no module runs before that one has.
 * @type {(compilation: Compilation, capture: Capture) => void}
 */
function placeRuntime(compilation, { dialect, findings }) {
  const { code } = findings;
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
    const isRemote = isRemoteEntry(chunk, compilation);
    findings.isRemote ||= isRemote;
    for (const file of scriptsOf(chunk)) {
      const isWorker = !forPages.includes(file);
      if (isWorker && !reads) continue;
      const envFile = relativeUrl(file);
      let runtime = code.runtime(reads ? envFile : "", isModule ? "import.meta.url" : "0");
      if (reads && compilation.compiler.isChild()) runtime = inline + runtime;
      // remote-entry.cjs explains these three cases.
      const needsValues = isRemote && reads && !isWorker;
      if (needsValues && !isHashed(compilation, file)) {
        runtime = code.provide() + code.runtime("");
      } else if (isModule && (isWorker || needsValues)) {
        runtime = `import "${envFile}";${runtime}`;
      } else if (needsValues && isContainer(chunk, compilation)) {
        runtime = delayedRuntime(code, envFile);
        applyEdits(compilation, dialect, file, delayEdits(textOf(compilation, file), code));
      }
      prepend(compilation, dialect, file, runtime);
    }
  }
}

/**
 * We made a style sheet's URLs relative to its file. If a plugin has copied the styles into a page,
 * those URLs must start with the base path again.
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
