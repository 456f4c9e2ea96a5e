// Some bundled code runs during the build: HTML templates, a prerenderer, modules that a loader runs.
// Its look-ups get the build's values. What it makes keeps those values, so the variables are fixed.
"use strict";

const { hasPrefix } = require("../../core/public.cjs");
const { install } = require("../../core/runtime.cjs");
const session = require("../../core/session.cjs");
const { digest } = require("../../core/values.cjs");
const { chunkFiles, prepend, textOf } = require("./assets.cjs");

/** @import { Compilation } from "webpack" */
/** @import { Env } from "../../core/values.cjs" */
/** @import { Capture } from "./types.js" */

/** @typedef {{ env: Env, prefix?: string, base?: string }} State */

/** @type {(capture: Capture) => State} */
const stateOf = ({ findings: { base }, defines: { env } }) => ({
  env,
  prefix: base?.prefix,
  base: base?.spelled,
});

/**
 * Reports `names` as fixed in every output of the project. This works without access to the `Findings`
 * of those outputs, and so from another compiler, thread or process.
 * @type {(root: string, names: string[], env: Env, reason: string) => void}
 */
function reportFixed(root, names, env, reason) {
  if (names.length === 0 || !process.env.UNBAKE_CAPTURE) return;
  const vars = names.map((it) => [
    it,
    { fixed: { reason, certain: false, digest: digest(env[it]) } },
  ]);
  session.report({ root, manifest: { vars: Object.fromEntries(vars) } });
}

/**
 * A look-up function that reports each variable as it is first read.
 * @type {(root: string, state: State, reason: string) => Function}
 */
function reportingLookUp(root, state, reason) {
  /** @type {Record<string, any>} */
  const scope = { lookUp_: { ...state, env: { ...state.env } } };
  install(scope, "lookUp");
  const reported = new Set();
  /** @type {(key?: string, other?: unknown, more?: any) => unknown} */
  return (key, other, more) => {
    const all = () => Object.keys(state.env).filter((name) => hasPrefix(name, more));
    const names = key === "unbake:*" ? all() : key ? [key.slice("unbake:".length)] : [];
    const unreported = names.filter((name) => !reported.has(name) && reported.add(name));
    reportFixed(root, unreported, state.env, reason);
    return scope.lookUp(key, other, more);
  };
}

/**
 * Defines the look-up function in the bundler's own process. Some loaders run modules there, as
 * vanilla-extract's does, and some plugins run the bundle.
 * @param {Capture} capture
 */
function defineLookUpInProcess(capture) {
  const { root, code } = capture.findings;
  const reason = "code read it while the bundler ran, and what that made keeps the old value";
  Object.assign(globalThis, { [code.global]: reportingLookUp(root, stateOf(capture), reason) });
}

/**
 * Puts `prelude(names)` before each script that looks something up.
 * @type {(compilation: Compilation, capture: Capture, prelude: (names: string[]) => string) => void}
 */
function prependToReaders(compilation, { dialect, findings }, prelude) {
  dialect.onChunks(compilation, () => {
    for (const file of chunkFiles(compilation)) {
      const text = textOf(compilation, file);
      if (!text.includes(findings.code.global)) continue;
      prepend(compilation, dialect, file, prelude(findings.lookedUp(text)));
    }
  });
}

/** @type {(compilation: Compilation, capture: Capture) => void} */
function defineLookUpInTemplates(compilation, capture) {
  const { findings } = capture;
  prependToReaders(compilation, capture, (names) => {
    for (const name of names.filter((it) => it !== "*")) {
      findings.fix(name, "code in an HTML template reads it", true);
    }
    return findings.code.provide(JSON.stringify(stateOf(capture))) + findings.code.runtime("");
  });
}

/**
 * A framework may run its prerenderer in another context or thread, where our global is missing. So
 * each script of the prerenderer defines the look-up function for itself.
 * @type {(compilation: Compilation, capture: Capture) => void}
 */
function defineLookUpInRenderer(compilation, capture) {
  const { findings, defines, definitions } = capture;
  const reason = "a page read it while it was prerendered, so its HTML keeps the old value";
  prependToReaders(compilation, capture, (names) => {
    const prefixes = names.includes("*") ? definitions.prefixes : [];
    const isRead = (/** @type {string} */ name) =>
      names.includes(name) || hasPrefix(name, prefixes);
    const env = Object.fromEntries(Object.entries(defines.env).filter(([name]) => isRead(name)));
    const parameters = JSON.stringify([findings.root, { env }, reason]).slice(1, -1);
    return `var ${findings.code.global}=require(${JSON.stringify(__filename)}).reportingLookUp(${parameters});`;
  });
}

module.exports = {
  defineLookUpInRenderer,
  defineLookUpInTemplates,
  defineLookUpInProcess,
  reportFixed,
  reportingLookUp,
};
