// Quasar CLI reads quasar.config and the .env files itself, and calls Vite with no config file. This
// adds a Vite plugin to its config, through which the Vite adapter learns where the values came from.
"use strict";

const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { TOOL_PLUGIN } = require("../../bundlers/vite/tool.cjs");
const { filesIn, packageJson, readText } = require("../../core/files.cjs");
const { Problem, orExit } = require("../../core/problem.cjs");
const { argv } = require("../../core/session.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { BasePath } = require("./base-path.cjs");
const { quasar2Variables, quasar3Variables } = require("./variables.cjs");

/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Tool } from "../../bundlers/vite/tool.cjs" */
/** @import { Context, QuasarConf } from "./types.js" */

const STATIC_MODES = ["spa", "pwa"];

/** @param {Context} context */
function refuseOtherModes({ modeName }) {
  if (STATIC_MODES.includes(modeName)) return;
  throw new Problem(
    `unbake cannot capture Quasar's \`${modeName}\` mode`,
    "it captures the modes `spa` and `pwa`; build this mode without unbake",
  );
}

/**
 * Quasar bundles a custom service worker without Vite, so that keeps the build's values.
 * @type {(conf: QuasarConf, findings: Findings) => void}
 */
function fixReadsOfServiceWorker({ ctx, pwa }, findings) {
  if (ctx.modeName !== "pwa" || pwa.workboxMode !== "InjectManifest") return;
  const files = filesIn(
    ctx.appPaths.pwaDir,
    /\.[cm]?[jt]s$/,
    (dir) => !dir.endsWith("node_modules"),
  );
  // The file that registers the worker is part of the app.
  for (const file of files.filter((it) => !path.basename(it).startsWith("register-"))) {
    for (const [, name] of withoutComments(readText(file)).matchAll(/\benv\.([A-Z]\w*)/g)) {
      if (/^(QUASAR_.*|PWA_.*|NODE_ENV|MODE|DEV|PROD|DEBUGGING|SERVICE_WORKER_FILE)$/.test(name))
        continue;
      findings.fix(name, `the service worker reads it in ${findings.relative(file)}`, false);
    }
  }
}

/**
 * @param {QuasarConf} conf
 * @param {string} home The folder of @quasar/app-vite.
 * @returns {import("vite").Plugin}
 */
function pluginFor(conf, home) {
  const { version } = packageJson(home);
  const { appDir, quasarConfigFilename } = conf.ctx.appPaths;
  const variables = parseInt(version) < 3 ? quasar2Variables(conf) : quasar3Variables(conf);
  const basePath = new BasePath(conf);
  const mayReadVariables =
    /\b(env|dotenv)\b/.test(withoutComments(readText(quasarConfigFilename))) ||
    readText(path.join(appDir, "index.html")).includes("importMetaEnv");
  /** @type {Tool} */
  const tool = {
    ...variables,
    framework: "quasar",
    label: `Quasar CLI ${version}`,
    home,
    configFiles: [quasarConfigFilename],
    mayReadVariables,
    explained: [...variables.explained, ...basePath.definitionPaths],
    rewrites(findings) {
      fixReadsOfServiceWorker(conf, findings);
      return basePath.definitions(findings);
    },
  };
  return {
    name: TOOL_PLUGIN,
    // Quasar copies a plugin deeply, but leaves functions as they are.
    api: { tool: () => tool },
    config: (viteConfig) => basePath.forVite(viteConfig),
    transform: (code) => basePath.forModule(code),
  };
}

/** @type {(QuasarConfigFile: any, module: string) => unknown} */
const QuasarConfigFile = (Original, module) =>
  class extends Original {
    /** @param {{ ctx: Context }} options */
    constructor(options) {
      super(options);
      // `quasar prepare` and `quasar inspect` read the config too.
      this.isCaptured = options.ctx.prod && ["build", "b"].includes(argv[2]);
      if (this.isCaptured) orExit(() => refuseOtherModes(options.ctx));
    }

    async read() {
      /** @type {QuasarConf} */
      const conf = await super.read();
      const home = path.resolve(fileURLToPath(module), "../..");
      if (this.isCaptured) conf.build.vitePlugins.push([pluginFor(conf, home)]);
      return conf;
    }
  };

module.exports = { wraps: { QuasarConfigFile } };
