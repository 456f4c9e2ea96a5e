// Which variables Quasar gives an app, and with which types. Versions 2 and 3 differ in both.
"use strict";

const path = require("node:path");
const { isAmbient } = require("../../core/names.cjs");
const { hasPrefix } = require("../../core/public.cjs");

/** @import { Tool } from "../../bundlers/vite/tool.cjs" */
/** @import { QuasarConf } from "./types.js" */

/** @typedef {Pick<Tool, "envFiles" | "prefixes" | "values" | "hidesShell" | "explained" | "envObject">} Variables */

/** Quasar 2 makes booleans of `true` and `false`. */
const BOOLEANS = '(t=>t==="true"||t!=="false"&&t)';
/** Quasar 3 also converts `null` and numbers. */
const LITERALS = String.raw`(t=>/^(true|false|null|\s*-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?\s*)$/.test(t)?JSON.parse(t):t)`;

/** Quasar 2 defines these in some modes. They are never the user's variables. */
const OF_OTHER_MODES = /^(TARGET|APP_URL|SERVICE_WORKER_FILE|PWA_\w+|QUASAR_\w+)$/;

/**
 * Whether the config's filter for variables, if it has one, lets the entry `key` through unchanged.
 * @type {(filter: Function | undefined, key: string, value: string) => boolean}
 */
function passesFilter(filter, key, value) {
  try {
    return !filter || filter({ [key]: value }, "client")?.[key] === value;
  } catch {
    return false;
  }
}

/**
 * Each entry of the .env files is a member of `process.env`, whatever its name.
 * @param {QuasarConf} conf
 * @returns {Variables}
 */
function quasar2Variables({ ctx, build, metaConf: { fileEnv = {} } }) {
  const endings = ["", ".prod", `.${ctx.modeName}`, `.prod.${ctx.modeName}`];
  const usual = endings.flatMap((ending) => [`.env${ending}`, `.env.local${ending}`]);
  const folder = path.resolve(ctx.appPaths.appDir, build.envFolder ?? "");
  /** @param {string} name */
  const isVariable = (name) =>
    !(name in build.env || `process.env.${name}` in (build.rawDefine ?? {})) &&
    passesFilter(build.envFilter, name, fileEnv[name] ?? "value");
  /** @type {(name: string, file: string) => boolean} */
  const mayBeAdded = (name, file) =>
    // A library's `process.env.DEBUG` must not pick up whatever the server's environment holds.
    !file.includes("/node_modules/") &&
    /^[A-Z]/.test(name) &&
    !isAmbient(name) &&
    !OF_OTHER_MODES.test(name);
  return {
    envFiles: [...usual, ...(build.envFiles ?? [])].map((it) => path.resolve(folder, it)).reverse(),
    prefixes: [],
    values: fileEnv,
    hidesShell: true,
    explained: Object.keys(fileEnv)
      .filter(isVariable)
      .map((name) => `process.env.${name}`),
    envObject: {
      path: "process.env",
      has: (name, file) => (name in fileEnv || mayBeAdded(name, file)) && isVariable(name),
      convert: BOOLEANS,
      prefixes: [],
    },
  };
}

/**
 * Each variable with a client prefix is a member of `import.meta.env`.
 * @param {QuasarConf} conf
 * @returns {Variables}
 */
function quasar3Variables({ ctx, build, metaConf: { clientEnvDefineList: defined = {} } }) {
  const { clientPrefix, folder = "", file = [], filter } = build.env ?? {};
  const given = [clientPrefix].flat().filter((it) => /^[a-z_$][\w$]*$/i.test(it || ""));
  const prefixes = given.length > 0 ? given : ["QCLI_"];
  const folders = [folder].flat().map((it) => path.resolve(ctx.appPaths.appDir, it));
  const files = [".env", ".env.local", ...[file].flat()];
  /** @param {string} name */
  const has = (name, key = `import.meta.env.${name}`) =>
    hasPrefix(name, prefixes) &&
    !(key in (build.define ?? {})) &&
    passesFilter(filter, key, defined[key] ?? '"value"');
  const names = Object.keys(defined)
    .map((key) => key.replace("import.meta.env.", ""))
    .filter((it) => has(it));
  /** @param {string} name */
  const textOf = (name, code = defined[`import.meta.env.${name}`]) =>
    code.startsWith('"') ? JSON.parse(code) : code;
  // A filter decides name by name, so a prefix alone must not publish a variable.
  const open = filter ? [] : prefixes;
  return {
    envFiles: files.flatMap((name) => folders.map((dir) => path.resolve(dir, name))).reverse(),
    prefixes: open,
    values: Object.fromEntries(names.map((name) => [name, textOf(name)])),
    explained: names.map((name) => `import.meta.env.${name}`),
    envObject: {
      path: "import.meta.env",
      has: (name) => has(name),
      convert: LITERALS,
      prefixes: open,
    },
  };
}

module.exports = { quasar2Variables, quasar3Variables };
