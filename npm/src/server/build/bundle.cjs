// A script that bundles a renderer with the project's own Vite, so that the renderer runs where the
// project and its packages are absent.
"use strict";

const fs = require("node:fs");
const { createRequire, isBuiltin } = require("node:module");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { splice } = require("../../core/edits.cjs");
const { readText, slashed } = require("../../core/files.cjs");
const { keyOf, stringOf, walk } = require("../../core/syntax.cjs");
const { replyToParent } = require("../child.cjs");
const { ROOT } = require("../pages/renderer.cjs");
const { isInPackage } = require("../replay/record-files.cjs");

/**
 * @typedef {object} Task
 * @property {string} vite The folder of the Vite package.
 * @property {string} root
 * @property {string} code
 * @property {string} outDir
 * @property {string[]} external The packages that are deployed with the server, and so are not
 *   bundled.
 */

/** @type {Task} */
const { vite, root, code, outDir, external } = JSON.parse(fs.readFileSync(0, "utf8"));
const NOT_BUNDLED = /^[^\0?]*\.(?![cm]?js$|json$)\w+$|^\0?__vite-optional-peer-dep/;
const entry = slashed(path.join(root, "unbake-renderer.mjs"));
/** @type {Record<string, string[]>} What each chunk was made of. */
const modules = {};

/** @param {string} id */
const isDeployed = (id) => external.some((it) => `${id}/`.startsWith(`${it}/`));

/**
 * The text of the JSON file that `require(request)` gives in `importer`, if it is a package's.
 * @type {(request: string, importer: string) => string | undefined}
 */
function packageData(request, importer) {
  if (!request.endsWith(".json") || isDeployed(request)) return undefined;
  try {
    const file = createRequire(importer).resolve(request);
    return isInPackage(file) ? readText(file) : undefined;
  } catch {
    // The page fails on it too, if it gets there.
    return undefined;
  }
}

/**
 * ES modules load a package's JSON through `createRequire`, which Vite does not follow.
 * @type {import("vite").Plugin}
 */
const requiredJson = {
  name: "unbake:required-json",
  transform(text, id) {
    if (!path.isAbsolute(id) || !/\.m?js$/.test(id) || !text.includes("createRequire")) return;
    /** @type {import("../../core/edits.cjs").Edit[]} */
    const edits = [];
    let declarations = "";
    walk(/** @type {any} */ (this.parse(text)), ({ callee, arguments: given, start, end }) => {
      const isRequire = /^_*require\b|^createRequire$/.test(callee?.name ?? callee?.callee?.name);
      const json = isRequire && packageData(stringOf(given[0]) ?? "", id);
      if (!json) return;
      const name = `__unbake_json${edits.length}`;
      declarations += `\nvar ${name};`;
      edits.push({ start, end, text: `(${name} ??= JSON.parse(${JSON.stringify(json)}))` });
    });
    return edits.length > 0 ? splice(text, edits, false).code + declarations : undefined;
  },
};

/** @type {import("vite").Plugin} */
const plugin = {
  name: "unbake:renderer",
  enforce: "pre",
  async resolveId(id, importer, options) {
    if (id === entry) return id;
    if (id.startsWith("\0") || isBuiltin(id)) return undefined;
    if (isDeployed(id)) return { id, external: true };
    const found = await this.resolve(id, importer, { ...options, skipSelf: true });
    // Leave these out of the bundle: an optional package that is not installed, a native addon, and
    // a source file that only dead code imports. They then fail only if a page loads them.
    const isMissing = !found || NOT_BUNDLED.test(found.id);
    // Ignore `sideEffects: false`, as Node does: vue-router sets globals in such a module.
    return isMissing ? { id, external: true } : { ...found, moduleSideEffects: true };
  },
  generateBundle(_, bundle) {
    for (const [name, it] of Object.entries(bundle))
      if (it.type === "chunk") modules[name] = it.moduleIds;
  },
  load: (id) => (id === entry ? code : undefined),
  // Keeps `import.meta.url`, `__dirname` and the like pointing at a module's original place. Code
  // finds data files relative to them, and the record has those files under their original paths.
  transform(text, id) {
    if (!path.isAbsolute(id) || !/\.[cm]?js$/.test(id)) return undefined;
    /** @type {(kind: string, file: string) => string} */
    const at = (kind, file) =>
      `globalThis.${ROOT}.${kind}(${JSON.stringify(slashed(path.relative(root, file)))})`;
    /** @type {Record<string, string>} */
    const places = {
      url: at("url", id),
      filename: at("file", id),
      dirname: at("file", path.dirname(id)),
    };
    const names = new Set();
    /** @type {import("../../core/edits.cjs").Edit[]} */
    const edits = [];
    // The same words in a string, such as a page's inline script, must stay.
    if (/import\.meta\.(url|filename|dirname)/.test(text)) {
      walk(/** @type {any} */ (this.parse(text)), (node) => {
        const key = node.object?.meta?.name === "import" && keyOf(node);
        if (!key || !Object.hasOwn(places, key)) return;
        names.add(key);
        edits.push({ start: node.start, end: node.end, text: `__unbake_${key}` });
      });
    }
    const meta = splice(text, edits, false).code;
    const lines = [...names].map((it) => `var __unbake_${it} = ${places[it]};`);
    for (const it of ["filename", "dirname"].filter((it) => text.includes(`__${it}`))) {
      const isDeclared = new RegExp(String.raw`\b__${it}\s*=[^=]`).test(text);
      if (!isDeclared) lines.push(`var __${it} = ${places[it]};`);
    }
    if (lines.length === 0) return undefined;
    return meta.replace(/^(#!.*\n)?(\s*(["'])use strict\3;?)?/, (start) => start + lines.join(""));
  },
};

replyToParent(async () => {
  /** @type {import("vite")} */
  const { build } = await import(pathToFileURL(path.join(vite, "dist/node/index.js")).href);
  const empty = fs.mkdtempSync(path.join(process.env.UNBAKE_CAPTURE ?? "", "no-env-"));
  await build({
    configFile: false,
    root,
    envDir: empty,
    publicDir: false,
    logLevel: "silent",
    plugins: [plugin, requiredJson],
    css: { postcss: {} },
    define: { "process.env.NODE_ENV": '"production"' },
    ssr: { noExternal: true },
    build: {
      ssr: true,
      outDir,
      emptyOutDir: true,
      minify: false,
      target: "esnext",
      reportCompressedSize: false,
      commonjsOptions: { include: [/node_modules/, /\.cjs$/] },
      rollupOptions: {
        input: entry,
        output: { entryFileNames: "index.mjs", chunkFileNames: "[hash].mjs" },
      },
    },
  });
  return { modules };
});
