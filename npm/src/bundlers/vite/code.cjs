// The plugins that change code, which a worker's build gets too.
"use strict";

const path = require("node:path");
const { splice } = require("../../core/edits.cjs");
const { choices } = require("./choices.cjs");
const { prelude, withLateImport } = require("./chunks.cjs");
const { withFilter } = require("./filter.cjs");
const workers = require("./workers.cjs");

/** @import { Plugin, ResolvedConfig, Rollup } from "vite" */
/** @import { Node } from "../../core/syntax.cjs" */
/** @import { Shared } from "./plugin.cjs" */

/** Vite leaves these alone. An inline script's id has `.html` too, but ends in `.js`. */
const NOT_CODE = /\.(html?|json|css|less|sass|scss|styl|stylus|pcss|postcss|sss)$|[?&]raw\b/;

/**
 * Which code a hook has before it. A server's is ours to change only in a framework that we know.
 * @param {{ environment?: { config: { consumer: string } } }} context The hook's `this`.
 * @param {ResolvedConfig} config
 * @param {Shared} shared
 * @returns {"browser" | "server" | undefined}
 */
function sideOf({ environment }, config, { app }) {
  if (app?.isRefused) return undefined;
  const isServer = environment ? environment.config.consumer === "server" : config.build.ssr;
  return !isServer || /** @type {{ isWorker?: boolean }} */ (config).isWorker
    ? "browser"
    : app && "server";
}

/**
 * Look-ups in modules, and the runtime in chunks.
 * @param {Shared} shared
 * @param {boolean} inWorker
 * @returns {Plugin[]}
 */
function codePlugins(shared, inWorker) {
  /** @type {ResolvedConfig} */
  let config;
  /** @type {Plugin} */
  const envModules = {
    name: "unbake:env-modules",
    transform(text, id) {
      const { app, addresses } = shared;
      if (addresses && id.includes("virtual")) return { code: addresses.mark(text), map: null };
      const side = app && sideOf(this, config, shared);
      const code = side && app.guarded(() => app.transform(text, id, side === "server"));
      return code === undefined ? null : { code, map: null };
    },
  };
  /** @type {Plugin} */
  const modules = {
    name: "unbake:modules",
    configResolved(resolved) {
      config = resolved;
      // Wherever the config lists us, Vue and Svelte files must be JavaScript by then.
      const list = /** @type {Plugin[]} */ (config.plugins);
      const indexOf = (/** @type {string} */ name) => list.findIndex((it) => it.name === name);
      if (indexOf("vite:define") < 0) return;
      for (const { name } of [envModules, modules]) {
        const self = list.splice(indexOf(name), 1);
        list.splice(indexOf("vite:define"), 0, ...self);
      }
    },
    async transform(text, id) {
      const side = sideOf(this, config, shared);
      const { findings } = shared;
      const reads = side === "server" ? shared.serverReads : side && shared.reads;
      if (!reads) return null;
      if (side === "browser" && workers.INLINE_WORKER.test(id)) {
        const edit = workers.inlineWorkerEdit(text, findings.code);
        if (!edit) this.error("unbake does not know this version of Vite's inline workers");
        return { code: splice(text, [edit], false).code, map: { mappings: "" } };
      }
      const startsWorker = side === "browser" && workers.STARTS_WORKER.test(text);
      if (!(startsWorker || reads.pattern.test(text)) || isNotCode(id, config)) return null;
      const program = /** @type {Node} */ (/** @type {unknown} */ (this.parse(text)));
      const started = startsWorker ? workers.startedWorkers(program, config.worker.format) : [];
      for (const { specifier, isModule } of started) {
        const file =
          (await this.resolve(specifier, id)) ?? (await this.resolve(`./${specifier}`, id));
        if (file) shared.moduleWorkers.started(file.id, isModule);
      }
      const kept = /\bimport\s*\(|import\.meta\.url/.test(text)
        ? await choices(
            program,
            (node) => reads.valueOf(node),
            (it) => this.resolve(it, id),
          )
        : [];
      const edits = reads.edits(program, id, kept);
      return edits.length > 0 ? splice(text, edits, Boolean(config.build.sourcemap)) : null;
    },
  };

  /** @param {{ facadeModuleId: string | null }} chunk */
  const isModuleWorker = (chunk) =>
    inWorker && shared.moduleWorkers.has(chunk.facadeModuleId ?? "");
  /** @type {Plugin} */
  const chunks = {
    name: "unbake:chunks",
    enforce: "post",
    renderChunk(text, chunk, { format, sourcemap }, { chunks }) {
      if (sideOf(this, config, shared) !== "browser") return null;
      const { app, findings } = shared;
      const moduleWorkers = inWorker ? shared.moduleWorkers : undefined;
      /** @param {string} id */
      const reads = (id) => Boolean(this.getModuleInfo(id)?.code?.includes(findings.code.global));
      const ofApp =
        app && !inWorker ? { reads: app.hooks.hasSeparateEntries ? reads : undefined } : undefined;
      const isFederated = findings.isRemote && !inWorker;
      const rendering = { text, chunk, chunks, format, moduleWorkers, ofApp, isFederated };
      const before = prelude(rendering, findings.code);
      return before ? splice(text, [{ start: 0, end: 0, text: before }], Boolean(sourcemap)) : null;
    },
    augmentChunkHash: (chunk) => (isModuleWorker(chunk) ? "module" : undefined),
    generateBundle: {
      // Some plugins go on to inline scripts into pages, or to compress them away.
      order: "pre",
      handler(options, bundle) {
        if (sideOf(this, config, shared) !== "browser") return;
        const { findings } = shared;
        for (const file of Object.values(bundle)) {
          const name = file.fileName;
          const code = file.type === "chunk" ? file.code : name.endsWith(".css") ? "" : undefined;
          findings.emitted({ name, code, isHashed: isHashed(file, options) });
          if (file.type !== "chunk" || !isModuleWorker(file)) continue;
          shared.moduleWorkers.gotImport(name, file.facadeModuleId ?? "");
          const reads = file.code.includes(findings.code.global);
          if (reads && options.format !== "es") file.code = withLateImport(file);
        }
      },
    },
  };
  const patterns = () => [shared.reads, shared.serverReads].flatMap((it) => it?.pattern ?? []);
  return [
    // Module Federation's virtual modules are edited there too.
    withFilter(envModules, () => (shared.app ? undefined : { id: /virtual/ })),
    withFilter(modules, () => shared.reads && { code: [...patterns(), workers.STARTS_WORKER] }),
    chunks,
  ];
}

/**
 * @param {string} id
 * @param {ResolvedConfig} config
 */
function isNotCode(id, config) {
  const [file, query = ""] = id.split("?");
  if (/[?&]html-proxy\b/.test(id)) return !query.endsWith(".js");
  return NOT_CODE.test(file) || NOT_CODE.test(id) || config.assetsInclude(file);
}

/**
 * @param {Rollup.OutputAsset | Rollup.OutputChunk} file
 * @param {Rollup.NormalizedOutputOptions} options
 */
function isHashed(file, { assetFileNames }) {
  if (file.type === "chunk") return file.preliminaryFileName !== file.fileName;
  const name = file.names?.[0] ?? file.name;
  if (!name || /\.map$/.test(file.fileName)) return false;
  const pattern = typeof assetFileNames === "function" ? assetFileNames(file) : assetFileNames;
  return pattern.includes("[hash") && path.posix.basename(file.fileName) !== path.basename(name);
}

module.exports = { codePlugins, sideOf };
