// SvelteKit writes its static variables into modules of its own, one `export const` for each.
"use strict";

const path = require("node:path");
const { baked } = require("../../core/defines.cjs");
const { slashed, write } = require("../../core/files.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @typedef {Record<string, { public?: boolean, static?: boolean, schema?: unknown }>} Declared */

/** Those of `$env/static` in SvelteKit 2, which has no declarations. */
const BY_PREFIX = /^\0virtual:env\/static\/(public|private)$/;
/** Those that come from src/env.ts: in SvelteKit 3, and behind a flag in 2. */
const BY_DECLARATION =
  /\/generated\/build\/env\/(public\/|private\/|config|service-worker)|^\0virtual:(__sveltekit|app)\/env(\/|$)/;
const IMPORT =
  /\bimport\s*\{([^}]*)\}\s*from\s*["'](\$env\/static|\$app\/env)\/(public|private)["']/g;
const DECLARE = "unbake.sveltekit";

/** @type {Declared | undefined} */
let declared;
/** @type {Map<string, string[]>} The files that import each variable. */
const importers = new Map();
/** @type {Set<string>} */
const publicNames = new Set();

/**
 * A validator may turn a value into anything, and must not go to browsers. SvelteKit runs those of
 * dynamic variables at start, so such a variable becomes one.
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
 * The dev server in which SvelteKit loads src/env.ts, with a plugin that shows us its declarations.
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
 * On the server, each variable comes from a module of its own. Otherwise a page that imports one
 * would read them all.
 * @param {App} app
 * @param {{ text: string, id: string, isServer: boolean }} module
 * @param {string} dir For those modules.
 */
function withOwnImports({ findings, defines }, { text, id, isServer }, dir) {
  return text.replace(IMPORT, (whole, /** @type {string} */ list, from, kind) => {
    const own = [];
    const others = [];
    for (const item of list.split(",").filter((it) => it.trim())) {
      const name = item.trim().split(/\s/)[0];
      importers.set(name, [...(importers.get(name) ?? []), id]);
      const isStatic = declared ? declared[name]?.static : from === "$env/static";
      if (!isServer || !isStatic || baked.has(name) || defines?.env[name] === undefined) {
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
 * @param {App} app
 * @param {{ text: string, id: string, isServer: boolean }} module
 * @param {string} dir For modules of ours.
 */
function withLookUps(app, module, dir) {
  const { findings } = app;
  const { text, id, isServer } = module;
  const kind = BY_PREFIX.exec(id)?.[1];
  if (!kind && !BY_DECLARATION.test(id)) {
    return text.includes("env/") ? withOwnImports(app, module, dir) : undefined;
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
    return edit((isPublic && !isServer ? findings.code : findings.serverCode).lookUp({ name }));
  };
  return (
    text
      .replace(/^export const (?!env\b|\w+_env\b)(\w+) = (?!env\.).*;$/gm, (line, name) =>
        changed(line, name, (lookUp) => `export const ${name} = ${lookUp};`),
      )
      // For `%sveltekit.env.X%`. Only a page that has one must count as a reader.
      .replace(/^explicit_public_env\.(\w+) = .*;$/gm, (line, name) =>
        changed(
          line,
          name,
          (lookUp) =>
            `Object.defineProperty(explicit_public_env, "${name}", { get: () => ${lookUp} });`,
        ),
      )
      // A service worker has its static values a second time, where nothing reads them.
      .replace(/^\s*(\w+): ".*",?$/gm, (line, name) => (declared?.[name]?.static ? "" : line))
  );
}

/**
 * Only the variables that are left in the final code are read: a module has all of the build's.
 * @param {App} app
 */
function noteReads({ findings, lookedUp }) {
  for (const name of new Set([...findings.shipped, ...lookedUp])) {
    if (publicNames.has(name)) findings.describe(name, { isStored: true });
    const note = findings.shipped.has(name) ? findings.read : findings.readOnServer;
    for (const file of importers.get(name) ?? []) note.call(findings, name, file);
  }
}

module.exports = { declarations: () => declared, noteReads, watchDeclarations, withLookUps };
