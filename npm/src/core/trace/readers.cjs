// Whose code reads a variable.
"use strict";

const { readFileSync, statSync } = require("node:fs");
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const session = require("../session.cjs");
const { callSites } = require("../stack.cjs");

/**
 * @typedef {object} Caller
 * @property {string} file
 * @property {number} position
 * @property {"app" | "bundler" | "package"} [by] Missing for Node's code and for ours.
 * @property {boolean} isGenerated Whether the build made this code: it is the app's, compiled.
 */

const OURS = path.resolve(__dirname, "../..") + path.sep;
const PACKAGES = /[\\/](node_modules|\.yarn|\.pnp)\b/;
/** The tools that have an adapter, which knows what they do with the app's variables. */
const BUNDLERS = new RegExp(
  String.raw`node_modules/(?!.*node_modules)((rolldown-)?vite|webpack(-cli)?|esbuild|next|nux[ti]|nitro(pack)?|astro|react-(scripts|dev-utils)|dotenv-webpack|` +
    String.raw`site-config-stack|nuxt-site-config(-kit)?|` +
    String.raw`@(next|nuxt|sveltejs|react-router|tanstack|angular(-devkit)?|ngx-env|dotenv-run|rspack|rsbuild|vue|docusaurus|quasar)/[^/]+)/`,
);
/** How Vite, Quasar and Next.js name the file into which they compile a config. */
const COMPILED_CONFIG = /\.(timestamp-.*|temporary\.compiled.*|compiled\.js)$/;

/** @type {Map<string, Omit<Caller, "position">>} */
const described = new Map();
/** @type {Map<string, string>} */
const texts = new Map();

/** When a file was written. Infinity for one that exists only in memory. */
function writtenAt(/** @type {string} */ file) {
  try {
    return statSync(file).mtimeMs;
  } catch {
    return Infinity;
  }
}

/**
 * @param {string} script As a stack trace names it.
 * @returns {Omit<Caller, "position">}
 */
function describe(script) {
  if (script.startsWith("[eval]")) return { file: "node -e", by: "app", isGenerated: false };
  const file = script.startsWith("file:") ? fileURLToPath(script) : script.replace(/\?.*/, "");
  if (file.startsWith("node:") || file.startsWith(OURS)) return { file, isGenerated: false };
  if (COMPILED_CONFIG.test(file) && !/[\\/]dist[\\/]/.test(file)) {
    const folder = PACKAGES.test(file) ? process.cwd() : path.dirname(file);
    const stem = path.join(folder, path.basename(file).replace(COMPILED_CONFIG, ""));
    const config = [stem, `${stem}.ts`, `${stem}.mts`].find((it) => writtenAt(it) < Infinity);
    return { file: config ?? stem, by: "app", isGenerated: false };
  }
  // Nuxt compiles the app into node_modules/.cache.
  if (PACKAGES.test(file) && !/node_modules[\\/]\.(cache|nitro)\b/.test(file)) {
    const by = BUNDLERS.test(file.replaceAll("\\", "/")) ? "bundler" : "package";
    // A child of the bundler that may run server code loads packages for that code.
    return { file, by, isGenerated: "UNBAKE_APP" in session.shell };
  }
  const start = writtenAt(path.join(session.shell.UNBAKE_CAPTURE ?? "", "session.json"));
  return { file, by: "app", isGenerated: writtenAt(file) > start && file !== session.argv[1] };
}

/**
 * The code that is running, innermost first.
 * @returns {Caller[]}
 */
function callers() {
  /** @type {Caller[]} */
  const found = [];
  for (const site of callSites(16)) {
    const script = site.getFileName() ?? site.getScriptNameOrSourceURL() ?? "";
    // Whoever loads a module is not the one that reads.
    if (found.length > 0 && script.startsWith("node:internal/modules")) break;
    if (!script || script.startsWith(__dirname) || script === ENV_FILE_HOOK) continue;
    let known = described.get(script);
    if (!known) described.set(script, (known = describe(script)));
    found.push({ ...known, position: site.getPosition() });
  }
  return found;
}

const ENV_FILE_HOOK = require.resolve("../environment.cjs");

/** A file's code. Empty if it is gone. */
function textOf(/** @type {string} */ file) {
  if (file === "node -e") return process.execArgv.join(" ");
  if (!texts.has(file))
    texts.set(file, writtenAt(file) < Infinity ? readFileSync(file, "utf8") : "");
  return texts.get(file) ?? "";
}

/**
 * The innermost caller, unless that is a library which the app's code has asked for this name.
 * @type {(name: string, stack: Caller[]) => Caller | undefined}
 */
function readerOf(name, stack) {
  const [first] = stack;
  if (!first?.by || first.by === "app") return first?.by && first;
  const own = stack.find((it) => it.by === "app");
  if (own?.isGenerated) return { ...first, isGenerated: true };
  return own && name.includes("_") && textOf(own.file).includes(name) ? own : first;
}

module.exports = { callers, readerOf, textOf };
