// Tells `core/reads.cjs` which expressions Vite would replace: the keys of `define`, and
// `import.meta.env`.
"use strict";

const { baked } = require("../../core/defines.cjs");
const { META_ENV, Reads: ModuleReads } = require("../../core/reads.cjs");

const CONSTANTS = ["BASE_URL", "DEV", "MODE", "PROD", "SSR"];

/**
 * A value of Vite's `define` as code.
 * @param {unknown} value
 */
const codeOf = (value) => (typeof value === "string" ? value : JSON.stringify(value));

class Reads extends ModuleReads {
  /**
   * @param {Pick<import("vite").ResolvedConfig, "define" | "env">} config
   * @param {string[]} prefixes
   * @param {import("../../core/defines.cjs").Defines} defines
   * @param {import("../../core/findings.cjs").Findings} findings
   * @param {{ onServer?: boolean, tool?: import("./tool.cjs").Tool }} [build]
   */
  constructor({ define = {}, env }, prefixes, defines, findings, { onServer, tool } = {}) {
    const table = Object.fromEntries(Object.entries(define).map(([key, it]) => [key, codeOf(it)]));
    const constants = [...CONSTANTS, ...[...baked].filter((name) => name in env)];
    const ofTool = tool && { toolEnv: tool.envObject, rewrites: tool.rewrites(findings) };
    super(findings, defines, { table, metaEnv: { prefixes, constants }, onServer, ...ofTool });
  }
}

module.exports = { META_ENV, Reads, codeOf };
