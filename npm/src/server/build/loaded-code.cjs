// Watches which modules a render loads, and removes the unneeded chunks from a renderer.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { filesIn, readText, slashed } = require("../../core/files.cjs");
const { ROOT } = require("../pages/renderer.cjs");

/** Group 1 is there if the import is lazy. */
const IMPORTS = /\b(?:from|import)\s{0,8}(\(\s{0,8})?["'`](\.{1,2}\/[^"'`\s]{1,300})["'`]/g;
/**
 * How much code we keep that no page loaded during the build. Another value may load it, such as
 * another language's messages.
 */
const MOST_UNLOADED_BYTES = 1 << 20;
/**
 * A chunk with more lazy imports than this is a catalogue, such as a highlighter's grammars or an
 * icon set. If they are too large to keep all, none is kept.
 */
const MOST_LAZY_IMPORTS = 64;
const NOT_KEPT = "not-kept.mjs";

/**
 * Calls `loaded` with each script and native addon that this process loads from now on.
 * @param {(file: string) => void} loaded
 */
function watchLoading(loaded) {
  // Only the debugger sees `require` and `import` alike, on every Node that we support.
  const session = new (require("node:inspector").Session)();
  session.connect();
  session.post("Debugger.enable");
  session.post("Debugger.setSkipAllPauses", { skip: true });
  session.on("Debugger.scriptParsed", ({ params: { url } }) => {
    if (url.startsWith("file:///") && !/%2f/i.test(url)) loaded(fileURLToPath(url));
  });
  const { dlopen } = process;
  process.dlopen = (...parameters) => {
    loaded(parameters[1]);
    return dlopen(...parameters);
  };
}

/**
 * Removes the chunks of a renderer that its pages do not need.
 * @param {string} folder The renderer's real path.
 * @param {Set<string>} needed What the pages that can be rendered again have loaded.
 * @param {Set<string>} loaded What any page has loaded.
 */
function pruneCode(folder, needed, loaded) {
  const chunks = new Map(filesIn(folder, /\.mjs$/).map((file) => [file, importsOf(file)]));
  const kept = new Set([...needed].filter((file) => chunks.has(file)));
  if (kept.size === 0) return;

  /** Whether a chunk is there only for a page that is never rendered again. @param {string} file */
  const isOfOtherPage = (file) => loaded.has(file) && !needed.has(file);
  /** The chunks that must be added for `target` to load. @param {string} target */
  const withImports = (target) => {
    const files = new Set([target]);
    for (const file of files) for (const it of unloadedImports(file)) files.add(it);
    return [...files];
  };
  /** @param {string} file */
  const unloadedImports = (file) =>
    (chunks.get(file) ?? [])
      .filter(({ target }) => chunks.has(target) && !needed.has(target))
      .filter(({ target, isLazy }) => !(isLazy && isOfOtherPage(target)))
      .map(({ target }) => target);

  const choices = [...kept].flatMap((importer) => {
    const targets = new Set(unloadedImports(importer));
    const isCatalogue = targets.size > MOST_LAZY_IMPORTS && sizeOf(targets) > MOST_UNLOADED_BYTES;
    return isCatalogue ? [] : [...targets].map(withImports);
  });
  const smallestFirst = choices.map((files) => ({ files, bytes: sizeOf(files) }));
  let room = MOST_UNLOADED_BYTES;
  for (const { files } of smallestFirst.sort((a, b) => a.bytes - b.bytes)) {
    const bytes = sizeOf(files.filter((file) => !kept.has(file)));
    if (bytes > room) continue;
    room -= bytes;
    files.forEach((file) => kept.add(file));
  }

  const removed = new Set([...chunks.keys()].filter((file) => !kept.has(file)));
  if (removed.size === 0) return;
  removed.forEach((file) => fs.rmSync(file));
  // Point imports of the removed chunks at a module that reports the problem. The app could catch a
  // plain failed import, and render an incomplete page.
  fs.writeFileSync(path.join(folder, NOT_KEPT), `globalThis.${ROOT}.lacksCode();\n`);
  for (const file of kept) {
    const way = `./${slashed(path.relative(path.dirname(file), path.join(folder, NOT_KEPT)))}`;
    const text = readText(file).replace(IMPORTS, (whole, _, request) =>
      removed.has(path.resolve(file, "..", request)) ? whole.replace(request, way) : whole,
    );
    fs.writeFileSync(file, text);
  }
}

/** @param {string} file */
const importsOf = (file) =>
  Array.from(readText(file).matchAll(IMPORTS), ([, parenthesis, request]) => ({
    target: path.resolve(file, "..", request),
    isLazy: parenthesis !== undefined,
  }));

/** @param {Iterable<string>} files */
const sizeOf = ([...files]) => files.reduce((sum, file) => sum + fs.statSync(file).size, 0);

module.exports = { pruneCode, sizeOf, watchLoading };
