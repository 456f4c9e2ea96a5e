// Astro runs the loaders of content collections before it bundles, and stores what they give. What
// they read cannot follow.
"use strict";

const { isOwn } = require("../../core/observe/witness.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { namesRead } = require("./names-read.cjs");

/** @import { Findings } from "../../core/findings.cjs" */

const CONFIG = /\/content[./]config\.[cm]?[jt]s$/;
/** Any but those that read the project's files. */
const OWN_LOADER = /\bloader\b(?!\s*:\s*(glob|file|docsLoader|i18nLoader)\()/;

/**
 * For the Vite server in which Astro loads the content config.
 * @param {Findings} findings
 * @returns {import("vite").Plugin}
 */
function contentReads(findings) {
  let hasOwnLoader = false;
  return {
    name: "unbake:astro-content",
    enforce: "pre",
    transform(text, id) {
      if (id.startsWith("\0") || !isOwn(id)) return;
      const [code, isConfig] = [withoutComments(text), CONFIG.test(id)];
      hasOwnLoader ||= isConfig && OWN_LOADER.test(code);
      // Schemas often import the site's constants, and with them reads that no collection uses.
      for (const name of isConfig || hasOwnLoader ? namesRead(code) : []) {
        const reason = `Astro loaded its content collections with it, in ${findings.relative(id)}`;
        findings.fix(name, reason, false);
      }
    },
  };
}

/**
 * Astro 5 starts each module there with `NAME: process.env.NAME` for every variable that is set. Each
 * would count as a read by that module, so Astro gets the values instead.
 * @template {{ getPrivateEnv(): Record<string, string> }} Loader
 * @param {Loader} envLoader
 * @returns {Loader}
 */
function withoutReads(envLoader) {
  /** @type {(entry: [string, string]) => string[]} */
  const asValue = ([name, code]) => [
    name,
    code === `process.env.${name}` ? JSON.stringify(process.env[name]) : code,
  ];
  const getPrivateEnv = () =>
    Object.fromEntries(Object.entries(envLoader.getPrivateEnv()).map(asValue));
  return { ...envLoader, getPrivateEnv };
}

module.exports = { contentReads, withoutReads };
