// A tool that has no adapter may also make a server bundle, as VitePress does to prerender its pages.
// Vite compiles the build's values into that bundle. Its variables are reported, so that a start with
// another value says what keeps the old one.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const session = require("../../core/session.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { digest } = require("../../core/values.cjs");
const { withFilter } = require("./filter.cjs");

/** @import { Plugin, ResolvedConfig } from "vite" */

/**
 * @param {ResolvedConfig} config
 * @param {string[]} names The variables that the bundle reads.
 * @param {boolean} isDeployed Whether the bundle is still there. Otherwise it only rendered pages.
 */
function report({ root, env }, names, isDeployed) {
  if (!isDeployed) {
    // `--verify` compares those pages, and can make them follow.
    const found = Object.fromEntries(
      names.map((name) => [name, "any prerendered page that shows it"]),
    );
    return session.report({ root, manifest: {}, found });
  }
  const reason = "a server bundle holds it, so prerendered HTML keeps the old value";
  const vars = names.map((name) => [
    name,
    { fixed: { reason, certain: false, digest: digest(env[name]) } },
  ]);
  session.report({ root, manifest: { vars: Object.fromEntries(vars) } });
}

/**
 * @param {() => boolean} hasAdapter Whether the build is part of a framework's, whose adapter makes the
 *   server's reads follow.
 * @returns {Plugin}
 */
function serverReads(hasAdapter) {
  /** @type {ResolvedConfig} */
  let config;
  /** @type {Set<string>} */
  const names = new Set();
  /** @type {Plugin} */
  const plugin = {
    name: "unbake:server-reads",
    configResolved(resolved) {
      config = resolved;
    },
    transform(text, _id, options) {
      if (!options?.ssr || hasAdapter() || !text.includes("import.meta.env")) return;
      const prefixes = [config.envPrefix ?? "VITE_"].flat();
      for (const [, name] of withoutComments(text).matchAll(/import\.meta\.env\??\.(\w+)/g)) {
        if (prefixes.some((prefix) => name.startsWith(prefix))) names.add(name);
      }
    },
    writeBundle({ dir = "" }, bundle) {
      if (names.size === 0 || !process.env.UNBAKE_CAPTURE) return;
      const files = Object.keys(bundle).map((name) => path.resolve(dir, name));
      // This must run before the listener that ends a listed plugin's session.
      process.prependListener("exit", () => report(config, [...names], files.some(fs.existsSync)));
    },
  };
  return withFilter(plugin, () => ({ code: "import.meta.env" }));
}

module.exports = { serverReads };
