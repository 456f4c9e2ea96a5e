// SvelteKit writes its static variables into generated modules, with one `export const` for each.
// This replaces those values with look-ups.
"use strict";

const path = require("node:path");
const { baked } = require("../../core/defines.cjs");
const { slashed, write } = require("../../core/files.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { escapeRegExp } = require("../../core/text.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @typedef {Record<string, { public?: boolean, static?: boolean, schema?: unknown }>} Declared */

/** The generated modules of `$env/static` in SvelteKit 2, where a prefix decides what is public. */
const BY_PREFIX = /^\0virtual:env\/static\/(public|private)$/;
/**
 * The modules that are generated from the declarations in src/env.ts: in SvelteKit 3, and behind a
 * flag in 2.
 */
const BY_DECLARATION =
  /\/generated\/build\/env\/(public\/|private\/|config|service-worker)|^\0virtual:(__sveltekit|app)\/env(\/|$)/;
const IMPORT =
  /\bimport\s*\{([^{}]*)\}\s*from\s*["'](\$env\/static|\$app\/env)\/(public|private)["']/g;
const NAMESPACE = /\bimport\s*\*\s*as\s+([\w$]+)\s+from\s*["']\$env\/static\/(public|private)["']/g;
const DECLARE = "unbake.sveltekit";

/** @type {Declared | undefined} */
let declared;
/** @type {Map<string, string[]>} The files that import each variable. */
const importers = new Map();
/** @type {Set<string>} */
const publicNames = new Set();
/**
 * @type {Set<string>} The static variables that browser code imports. Each must end up in
 *   `rewritten`.
 */
const importedInBrowser = new Set();
/** @type {Set<string>} */
const rewritten = new Set();

/**
 * Notes the declarations of src/env.ts. A static variable with a validator is made dynamic: the
 * validator may turn the value into anything and must not go to browsers, and SvelteKit runs a
 * dynamic variable's validator at start.
 * @param {App} app
 * @param {Declared} variables
 */
function declare(app, variables) {
  declared = variables;
  for (const [name, it] of Object.entries(variables ?? {})) {
    if (it.static && it.schema && !baked.has(name)) {
      it.static = false;
      // A plain build would hold its value.
      app.lookedUp.add(name);
      if (it.public) app.findings.describe(name, { isStored: true });
    }
    if (it.static) continue;
    app.named.add(name);
    if (it.public) app.findings.describe(name);
    app.findings.optional.add(name);
  }
}

/**
 * SvelteKit loads src/env.ts in a Vite dev server of its own. If `config` is for that server, this
 * adds a plugin that passes us the declarations.
 * @param {App} app
 * @param {import("vite").InlineConfig} config
 * @param {string} file src/env.ts, without its extension.
 */
function watchDeclarations(app, config, file) {
  if (config.configFile !== false || !config.define?.__SVELTEKIT_APP_VERSION__) return config;
  Object.assign(globalThis, { [Symbol.for(DECLARE)]: declare.bind(null, app) });
  /** @type {import("vite").Plugin} */
  const plugin = {
    name: "unbake:declarations",
    transform(text, id) {
      if (![file, `${file}/index`].includes(id.replace(/\.\w+$/, ""))) return undefined;
      return `${text}\n;if (typeof variables == "object") globalThis[Symbol.for("${DECLARE}")](variables);`;
    },
  };
  return { ...config, plugins: [config.plugins, plugin] };
}

/**
 * Rewrites a server module's imports, so that each static variable comes from a module of its own.
 * Otherwise a page that imports one variable would count as reading them all.
 * @param {App} app
 * @param {{ text: string, id: string, isServer: boolean }} module
 * @param {string} dir The folder to write those modules to.
 */
function withOwnImports({ findings, defines }, { text, id, isServer }, dir) {
  return text.replace(IMPORT, (whole, /** @type {string} */ list, from, kind) => {
    const own = [];
    const others = [];
    for (const item of list.split(",").filter((it) => it.trim())) {
      const name = item.trim().split(/\s/)[0];
      importers.set(name, [...(importers.get(name) ?? []), id]);
      const isStatic = declared ? declared[name]?.static : from === "$env/static";
      const isSet = !baked.has(name) && defines?.env[name] !== undefined;
      if (isStatic && isSet && !isServer) importedInBrowser.add(name);
      if (!isServer || !isStatic || !isSet) {
        others.push(item);
        continue;
      }
      if (kind === "public") publicNames.add(name);
      const file = slashed(path.join(dir, `${name}.js`));
      write(file, `export const ${name} = ${findings.serverCode.lookUp({ name })};\n`);
      own.push(`import {${item}} from ${JSON.stringify(file)}`);
    }
    if (own.length === 0) return whole;
    return [
      ...own,
      ...(others.length > 0 ? [`import {${others}} from "${from}/${kind}"`] : []),
    ].join(";");
  });
}

/**
 * Replaces `import * as env` with an object of look-ups. Apps use that form for variables that may
 * be unset, and SvelteKit's module has only the ones that are set during the build.
 * @param {App} app
 * @param {{ text: string, id: string, isServer: boolean }} module
 * @param {any} kit Its config.
 */
function withWholeImports({ findings, defines }, { text, id, isServer }, kit) {
  const { publicPrefix = "", privatePrefix = "" } = kit.env;
  return text.replace(NAMESPACE, (whole, local, kind) => {
    const prefix = kind === "public" ? publicPrefix : privatePrefix;
    // Leave browser code alone in two cases. SvelteKit refuses a private import there. And with an
    // empty public prefix, nothing would limit which variables a browser gets.
    if (!isServer && (kind === "private" || !prefix)) return whole;
    const code = isServer ? findings.serverCode : findings.code;
    const use = new RegExp(
      String.raw`(?<![\w$./])${escapeRegExp(local)}\b(?!\/)(?:\??\.(\w+))?`,
      "g",
    );
    /** @type {any[]} */
    const keys = [...withoutComments(text.replace(whole, "")).matchAll(use)].map(([, key]) => key);
    const isUsedWhole = keys.includes(undefined);
    const names = [...new Set([...keys, ...(isUsedWhole ? baked : [])])].filter((it) =>
      it?.startsWith(prefix),
    );
    for (const name of names) {
      findings.optional.add(name);
      importers.set(name, [...(importers.get(name) ?? []), id]);
    }
    if (isUsedWhole && kind === "public")
      (isServer ? findings.readOnServer : findings.read).call(findings, "*", id);
    /** @type {[string, string][]} */
    const entries = names.map((name) => [
      name,
      baked.has(name) ? `${JSON.stringify(defines?.env[name])}` : code.lookUp({ name }),
    ]);
    return `const ${local} = ${code.object(entries, isUsedWhole ? [prefix] : [])}`;
  });
}

/**
 * @param {App} app
 * @param {{ text: string, id: string, isServer: boolean }} module
 * @param {any} kit Its config.
 */
function withLookUps(app, module, kit) {
  const { findings } = app;
  const { text, id, isServer } = module;
  const kind = BY_PREFIX.exec(id)?.[1];
  if (!kind && !BY_DECLARATION.test(id)) {
    if (!text.includes("env/")) return undefined;
    const own = withOwnImports(app, module, path.join(kit.outDir, "generated/unbake"));
    return parseInt(app.version) > 2 ? own : withWholeImports(app, { ...module, text: own }, kit);
  }

  /** @type {(line: string, name: string, edit: (lookUp: string) => string) => string} */
  const changed = (line, name, edit) => {
    const isPublic = kind ? kind === "public" : declared?.[name]?.public;
    if (baked.has(name)) return line;
    if (!kind && !declared) {
      findings.fix(name, "it is static in src/env, and unbake did not see it declared", true);
      return line;
    }
    if (isPublic) publicNames.add(name);
    if (!isServer) rewritten.add(name);
    return edit((isPublic && !isServer ? findings.code : findings.serverCode).lookUp({ name }));
  };
  return (
    text
      .replace(/^export const (?!env\b|\w+_env\b)(\w+) = (?!env\.).*;$/gm, (line, name) =>
        changed(line, name, (lookUp) => `export const ${name} = ${lookUp};`),
      )
      // For `%sveltekit.env.X%` in a template. With a getter, only a page that uses the variable
      // counts as reading it.
      .replace(/^explicit_public_env\.(\w+) = .*;$/gm, (line, name) =>
        changed(
          line,
          name,
          (lookUp) =>
            `Object.defineProperty(explicit_public_env, "${name}", { get: () => ${lookUp} });`,
        ),
      )
      // A service worker's module repeats the static values in an object that nothing reads. Remove
      // them.
      .replace(/^[ \t]*(\w+): ".*",?$/gm, (line, name) => (declared?.[name]?.static ? "" : line))
  );
}

/**
 * Records the reads of the variables that are left in the final code. The generated modules have
 * every variable of the build, so they cannot tell us which are used.
 * @param {App} app
 */
function noteReads(app) {
  const { findings, lookedUp } = app;
  const [missed] = [...importedInBrowser].filter((name) => !rewritten.has(name));
  if (missed) throw app.lacks(`the export of \`${missed}\` in its module of static variables`);
  for (const name of new Set([...findings.shipped, ...lookedUp])) {
    if (publicNames.has(name)) findings.describe(name, { isStored: true });
    const note = findings.shipped.has(name) ? findings.read : findings.readOnServer;
    for (const file of importers.get(name) ?? []) note.call(findings, name, file);
  }
}

module.exports = { declarations: () => declared, noteReads, watchDeclarations, withLookUps };
