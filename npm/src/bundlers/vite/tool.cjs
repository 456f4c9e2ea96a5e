// Some tools, such as Quasar CLI, read their own config and .env files, and then call Vite with no
// config file. Such a tool's adapter lists a Vite plugin named TOOL_PLUGIN, which describes the build.
"use strict";

/** @import { ResolvedConfig } from "vite" */
/** @import { ToolEnvObject } from "../../core/adapter.js" */
/** @import { Findings } from "../../core/findings.cjs" */

/**
 * @typedef {object} Tool
 * @property {string} framework The name of its file in `frameworks/`, without `.json`.
 * @property {string} label Its name and version, for people.
 * @property {string} home The folder of its package.
 * @property {string[]} configFiles
 * @property {boolean} mayReadVariables Whether its config may. The observer then runs the tool again.
 * @property {string[]} envFiles Highest first. They need not exist.
 * @property {string[]} prefixes Those that make a variable public, besides Vite's.
 * @property {Record<string, string>} values What it has loaded for the app.
 * @property {boolean} [hidesShell] Whether a variable that only the shell has is unset for the app.
 * @property {ToolEnvObject} envObject
 * @property {string[]} explained The definitions that `envObject` and `rewrites` account for, which
 *   the observer leaves out.
 * @property {(findings: Findings) => Record<string, string>} rewrites Code to replace definitions with.
 */

const TOOL_PLUGIN = "unbake:tool";

/** @type {(config: ResolvedConfig) => Tool | undefined} */
const toolOf = (config) => config.plugins.find((it) => it.name === TOOL_PLUGIN)?.api.tool();

module.exports = { TOOL_PLUGIN, toolOf };
