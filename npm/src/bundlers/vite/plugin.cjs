// The Vite adapter, for Vite 5 to 8: which step runs in which hook.
"use strict";

const path = require("node:path");
const { ENV_FILE } = require("../../core/code.cjs");
const { Defines } = require("../../core/defines.cjs");
const { packageJson } = require("../../core/files.cjs");
const { Findings } = require("../../core/findings.cjs");
const { markSlots } = require("../../core/observe/pages.cjs");
const { shieldFromMinifier, withoutShields } = require("../../core/shield.cjs");
const session = require("../../core/session.cjs");
const { refuseOldRelease } = require("../../core/versions.cjs");
const { log } = require("../../core/verbose.cjs");
const { appOf, currentApp } = require("./app.cjs");
const { movableBase } = require("./base.cjs");
const { withLazyPreloads } = require("./chunks.cjs");
const { codePlugins, sideOf } = require("./code.cjs");
const { environmentOf, observeConfig, viteFolder } = require("./config.cjs");
const { Addresses, identityOf, isFederated } = require("./federation.cjs");
const { markPage } = require("./html.cjs");
const { META_ENV, Reads } = require("./reads.cjs");
const { serverReads } = require("./server-reads.cjs");
const { toolOf } = require("./tool.cjs");
const { ModuleWorkers } = require("./workers.cjs");
const { splice } = require("../../core/edits.cjs");

/** @import { Plugin, ResolvedConfig, UserConfig } from "vite" */
/** @import { App } from "./app.cjs" */
/** @import { EnvObject } from "../../core/defines.cjs" */

/**
 * What a build shares with the builds of its workers.
 * @typedef {object} Shared
 * @property {Findings} findings
 * @property {Reads} reads
 * @property {Reads} [serverReads]
 * @property {App} [app] If the build is one of a framework that renders pages.
 * @property {Addresses} [addresses] Of its remotes, if the build uses Module Federation.
 * @property {Plugin[]} [plugins]
 * @property {ModuleWorkers} moduleWorkers
 * @property {Set<string>} written The output folders.
 */

/**
 * @param {{ attached: boolean }} options `attached` if `unbake build` adds them, and not the config.
 * @returns {Plugin[]}
 */
function plugins({ attached }) {
  if (session.isObserver) return [];
  const shared = /** @type {Shared} */ ({ moduleWorkers: new ModuleWorkers(), written: new Set() });
  /** @type {Plugin["apply"]} */
  const apply = (config, { command }) => {
    const all = /** @type {Plugin[]} */ (
      /** @type {unknown[]} */ ([config.plugins]).flat(Infinity)
    );
    const isListed = all.some((plugin) => plugin?.name === "unbake" && !plugin.api.attached);
    return command === "build" && !(attached && isListed);
  };
  /** @type {Plugin["apply"]} */
  const forApp = (config, env) =>
    apply(config, env) && !(attached && !config.build?.ssr && isLibrary(config));
  const main = { ...mainPlugin(shared), api: { attached } };
  const all = [main, lastPlugin(shared), ...codePlugins(shared, false)];
  const fixed = { ...serverReads(() => Boolean(shared.app)), apply };
  shared.plugins = all.map((plugin) => ({ ...plugin, apply: forApp }));
  return [...shared.plugins, fixed];
}

/**
 * A library's reads are for whoever bundles it. Service workers are built as libraries too, but
 * into the folder of an app.
 * @param {UserConfig} config
 */
function isLibrary({ root = "", build }) {
  if (!build?.lib || currentApp()) return false;
  const dir = path.resolve(root, build.outDir ?? "dist");
  const holders = [dir, path.dirname(dir)].filter(
    (it) => it !== dir || build.emptyOutDir === false,
  );
  if (holders.some(session.isUnfinished)) return false;
  session.report({ root: path.resolve(root), manifest: {}, isLibrary: true });
  return true;
}

/**
 * The config, the pages and the report.
 * @param {Shared} shared
 * @returns {Plugin}
 */
function mainPlugin(shared) {
  /** @type {ResolvedConfig} */
  let config;
  /** @type {(dir: string) => void} */
  let report;
  let version = "";
  return {
    name: "unbake",
    enforce: "post",
    config: {
      order: "post",
      async handler(user) {
        version = this?.meta?.viteVersion ?? versionOnStack();
        session.ensureSession();
        const app = (shared.app = await appOf(user));
        const root = path.resolve(user.root ?? "");
        shared.findings = app?.findings ?? new Findings(root, identityOf(user, root));
        // SvelteKit never runs that hook, and warns of each plugin that has it.
        if (app?.id === "sveltekit") shared.plugins?.forEach((it) => delete it.transformIndexHtml);
        if (!app && user.build?.ssr) return undefined;
        refuseOldRelease(`Vite ${version}`);
        const make = () => codePlugins(shared, true);
        // Vite 4 takes the plugins themselves.
        const plugins = version.startsWith("4.") ? /** @type {never} */ (make()) : make;
        return { ...(!app && movableBase(user, shared.findings)), worker: { plugins } };
      },
    },
    configResolved(resolved) {
      config = resolved;
      const { app } = shared;
      if (app ? app.isRefused : config.build.ssr) return;
      log(`attached to ${app ? `a Vite build of ${app.label}` : "Vite"} in ${config.root}`);
      const tool = toolOf(config);
      const { prefixes, envFiles, env, appEnv } = environmentOf(config, tool);
      const defines = app?.defines ?? new Defines(appEnv, shared.findings.code);
      if (app) app.guarded(() => app.configResolved(config, { prefixes, envFiles, env }, defines));
      else defines.learn(observeConfig(config, { env, prefixes, tool }));
      if (!app && isFederated(config)) {
        shared.findings.isRemote = true;
        shared.addresses = new Addresses(config, { defines, findings: shared.findings });
      }
      config.configFileDependencies.forEach((file) => shared.findings.sources.add(file));
      shared.reads = new Reads(config, prefixes, defines, shared.findings, { tool });
      shared.serverReads =
        app && new Reads(config, prefixes, defines, shared.findings, { onServer: true });
      report = (dir) => {
        const [framework, bundler] = [tool?.framework ?? "vite", tool?.label ?? `Vite ${version}`];
        shared.findings.report({ dir, framework, bundler, prefixes, envFiles, defines });
      };
    },
    transformIndexHtml: {
      order: "pre",
      handler(html, { filename }) {
        if (!shared.reads) return html;
        const metaEnv = /** @type {EnvObject} */ (shared.reads.objects.get(META_ENV));
        const { findings } = shared;
        return shieldFromMinifier(markPage(html, filename, { config, metaEnv, findings }));
      },
    },
    generateBundle(_options, bundle) {
      if (sideOf(this, config, shared) !== "browser") return;
      const source = `${shared.findings.code.provide()}\n`;
      if (!bundle[ENV_FILE] && !shared.app)
        this.emitFile({ type: "asset", fileName: ENV_FILE, source });
      for (const file of Object.values(bundle)) {
        if (file.type === "chunk" && file.isEntry) {
          [file.fileName, ...file.imports].forEach((name) => shared.findings.entries.add(name));
        }
      }
    },
    writeBundle: {
      order: "pre",
      sequential: true,
      handler(options, bundle) {
        const { app } = shared;
        const side = sideOf(this, config, shared);
        if (!side) return;
        const dir = path.resolve(options.dir ?? path.dirname(options.file ?? ""));
        for (const id of this.getModuleIds()) shared.findings.sources.add(id.split("?")[0]);
        if (app)
          return app.guarded(() => app.written({ dir, bundle, isServer: side === "server" }));
        report(dir);
        session.complete(dir);
        shared.written.add(dir);
      },
    },
  };
}

/**
 * What must come after every other plugin's turn.
 * @param {Shared} shared
 * @returns {Plugin}
 */
function lastPlugin(shared) {
  return {
    name: "unbake:last",
    enforce: "post",
    applyToEnvironment: isForBrowser,
    transformIndexHtml: {
      order: "post",
      handler(html, { filename }) {
        const { findings, reads } = shared;
        if (!reads) return html;
        const slots = reads.defines.observed?.pages[findings.relative(filename)] ?? [];
        const marked = splice(html, markSlots(html, filename, slots, findings), false).code;
        return shieldFromMinifier(withoutShields(marked));
      },
    },
    generateBundle: {
      order: "post",
      handler(_options, bundle) {
        for (const file of Object.values(bundle)) {
          if (file.type === "chunk") {
            // Rolldown copies a chunk and its source map back whenever `code` is assigned.
            const { code } = file;
            const lazy = withLazyPreloads(code);
            if (lazy !== code) file.code = lazy;
          } else if (file.fileName.endsWith(".html") && typeof file.source === "string") {
            file.source = withoutShields(file.source);
          } else shared.moduleWorkers.removeWrongImport(file);
          if (file.type === "asset") shared.addresses?.editAsset(file);
        }
      },
    },
    // Plugins write files of their own at this point, and may put the base's mark into them.
    closeBundle: {
      order: "post",
      sequential: true,
      handler: () => shared.written.forEach(session.complete),
    },
  };
}

/** Before Vite 7, a plugin is not told the version. */
function versionOnStack() {
  const folder = viteFolder();
  return folder ? String(packageJson(folder).version) : "";
}

/** @param {{ config: { consumer: string } }} environment */
const isForBrowser = (environment) => environment.config.consumer === "client";

module.exports = { plugins };
