// The variables that a module spells out, for code that runs where its reads cannot be rewritten.
"use strict";

const { isAmbient, isToolVariable } = require("../../core/names.cjs");
const { withoutComments } = require("../../core/syntax.cjs");

const READ = new RegExp(
  [
    /\b(?:env\??\.|env\[["'`]|getSecret\(["'`])([A-Z]\w*)/,
    /\{([^{}]*)\}\s*(?:from\s*["']astro:env\/|=\s*(?:(?:import\.meta|process)\.env\b|loadEnv\())/,
  ]
    .map((it) => it.source)
    .join("|"),
  "g",
);
/** What Vite and Astro put into `import.meta.env` themselves. */
const CONSTANT = /^(BASE_URL|DEV|MODE|PROD|SSR|SITE|ASSETS_PREFIX)$/;

/** @param {string} code */
const namesRead = (code) =>
  [...withoutComments(code).matchAll(READ)]
    .flatMap(([, name, list]) => name ?? list.match(/\b(?<=^\s*|,\s*)[A-Z]\w*/g) ?? [])
    .filter((name) => !CONSTANT.test(name) && !isAmbient(name) && !isToolVariable(name));

module.exports = { CONSTANT, namesRead };
