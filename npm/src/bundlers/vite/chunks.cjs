// Where the runtime goes. It joins a chunk that exists anyway, so the page makes no extra request.
"use strict";

const { relativeUrl } = require("../../core/code.cjs");

/** @import { Code } from "../../core/code.cjs" */
/** @typedef {import("vite").Rollup.RenderedChunk} Chunk */

const STYLE = /\.(css|less|sass|scss|styl|stylus|pcss|postcss|sss)($|\?)/;

/**
 * Vite deletes chunks that hold only styles, and entries with no code.
 * @param {Chunk} chunk
 */
const survives = (chunk) =>
  chunk.exports.length > 0 ||
  Object.entries(chunk.modules).some(
    ([id, module]) => !STYLE.test(id) && module.renderedLength > 0,
  );

/**
 * The chunk that a browser evaluates first when it loads `chunk`.
 * @param {Chunk} chunk
 * @param {Record<string, Chunk>} chunks
 * @param {Set<string>} seen
 * @returns {Chunk | undefined}
 */
function firstToRun(chunk, chunks, seen = new Set()) {
  seen.add(chunk.fileName);
  for (const name of chunk.imports) {
    const first = chunks[name] && !seen.has(name) && firstToRun(chunks[name], chunks, seen);
    if (first) return first;
  }
  return survives(chunk) ? chunk : undefined;
}

/**
 * The modules of `chunk`, and of all that it may load.
 * @type {(chunk: Chunk, chunks: Record<string, Chunk>) => string[]}
 */
function modulesFrom(chunk, chunks) {
  const names = new Set([chunk.fileName]);
  for (const name of names) {
    const { imports = [], dynamicImports = [] } = chunks[name] ?? {};
    for (const next of [...imports, ...dynamicImports]) names.add(next);
  }
  return [...names].flatMap((name) => chunks[name]?.moduleIds ?? []);
}

/**
 * The code to put before a chunk's own.
 * @param {object} rendering
 * @param {string} rendering.text The chunk's code.
 * @param {Chunk} rendering.chunk
 * @param {Record<string, Chunk>} rendering.chunks
 * @param {string} rendering.format
 * @param {import("./workers.cjs").ModuleWorkers | undefined} rendering.moduleWorkers Given if this is a worker's build.
 * @param {{ reads?: (id: string) => boolean }} [rendering.ofApp] Given if a framework renders the
 *   pages. With `reads`, an entry that leads to no module that reads stays as it is.
 * @param {boolean} [rendering.isFederated] Whether the build uses Module Federation.
 * @param {Code} code
 */
function prelude({ text, chunk, chunks, format, moduleWorkers, ofApp, isFederated }, code) {
  const all = Object.values(chunks);
  const entry = chunk.facadeModuleId ?? "";
  const isHashed = chunk.fileName.includes("!~{");
  const isPage = entry.endsWith(".html") || Boolean(ofApp && isHashed);
  const reads = all.length > 1 || text.includes(code.global);
  if (!reads && !isPage) return "";

  const envFile = relativeUrl(chunk.fileName);
  let before = "";
  if (chunk.isEntry && !isPage) {
    const hasImports = format === "es" && chunk.imports.length > 0;
    // A script with a stable name, such as sw.js, may be started in any way: it carries its values.
    if (!moduleWorkers && !isHashed && !hasImports) before = code.provide();
    else if (hasImports || (format === "es" && (!moduleWorkers || moduleWorkers.has(entry)))) {
      before = `import "${envFile}";`;
    }
  }
  const isFirst = all.some(
    (it) =>
      it.isEntry &&
      firstToRun(it, chunks)?.fileName === chunk.fileName &&
      (!ofApp?.reads || modulesFrom(it, chunks).some(ofApp.reads)),
  );
  // Module Federation's plugins remove imports after this step, so no chunk can rely on another.
  const needsOwn = isFederated && (chunk.isEntry || text.includes(code.global));
  if (!isFirst && !needsOwn) return before;
  const isModule = format === "es" && !moduleWorkers && (isPage || !chunk.isEntry);
  // The directive counts only at the very start of a script.
  const strict = /^\s*["']use strict["']/.test(text) ? '"use strict";' : "";
  return strict + before + code.runtime(reads ? envFile : "", isModule ? "import.meta.url" : "0");
}

/**
 * An IIFE that is started as a module gets its import after the minifier, which would refuse it.
 * Imports are hoisted, so it can go at the end, where it shifts no source map.
 * @param {import("vite").Rollup.OutputChunk} chunk
 */
function withLateImport({ code, fileName }) {
  return code.replace(
    /(\n\/\/# sourceMappingURL=.*)?\n?$/,
    `\n;import"${relativeUrl(fileName)}";$&`,
  );
}

/**
 * Vite 5.2.11 to 5.3.1 work out the URLs to preload on a chunk's first line, before the runtime
 * that they need. That line has no mappings.
 * @param {string} code
 */
function withLazyPreloads(code) {
  const eager = /^((?:#!.*\n)?const __vite__fileDeps=)(.*=>__vite__fileDeps)\[i\]/;
  return code.replace(eager, "$1()=>$2()[i]");
}

module.exports = { prelude, withLateImport, withLazyPreloads };
