// A build may also make a server bundle, to render pages with. Vite bakes values into that one, so
// its variables are reported as fixed: starting with another value must not be a silent no-op.
"use strict";

const session = require("../../core/session.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { digest } = require("../../core/values.cjs");

/**
 * @param {() => boolean} follows Whether the build is of a framework whose server we know.
 * @returns {import("vite").Plugin}
 */
function serverReads(follows) {
  /** @type {import("vite").ResolvedConfig} */
  let config;
  /** @type {Set<string>} */
  const names = new Set();
  return {
    name: "unbake:server-reads",
    configResolved(resolved) {
      config = resolved;
    },
    transform(text, _id, options) {
      if (!options?.ssr || follows() || !text.includes("import.meta.env")) return;
      const prefixes = [config.envPrefix ?? "VITE_"].flat();
      for (const [, name] of withoutComments(text).matchAll(/import\.meta\.env\??\.(\w+)/g)) {
        if (prefixes.some((prefix) => name.startsWith(prefix))) names.add(name);
      }
    },
    writeBundle() {
      if (names.size === 0 || !process.env.UNBAKE_CAPTURE) return;
      const reason = "a server bundle holds it, so prerendered HTML keeps the old value";
      const vars = [...names].map((name) => {
        return [name, { fixed: { reason, certain: false, digest: digest(config.env[name]) } }];
      });
      session.report({ root: config.root, manifest: { vars: Object.fromEntries(vars) } });
    },
  };
}

module.exports = { serverReads };
