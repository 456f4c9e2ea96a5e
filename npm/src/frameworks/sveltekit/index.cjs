// SvelteKit 2 and 3, with adapter-node or adapter-static.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { STATE_MARK } = require("../../core/code.cjs");
const { readText, slashed } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const { LIST } = require("../../server/pages/renderer.cjs");
const { declarations, noteReads, watchDeclarations, withLookUps } = require("./env-modules.cjs");
const { followFileTable, withServerHooks } = require("./server.cjs");

/** @import { App, Hooks } from "../../bundlers/vite/app.cjs" */
/** @import { Page } from "../../server/types.js" */

const [NODE, STATIC] = ["@sveltejs/adapter-node", "@sveltejs/adapter-static"];
const WATCHED = Symbol("unbake");

/** @type {any} The `kit` part of its config. */
let kit;
/**
 * The builder that SvelteKit passed to its adapter, and the folders into which the adapter wrote
 * each part.
 */
const adapted =
  /** @type {{ builder?: any, client: string, pages: string, fallback?: string }} */ ({});
/**
 * @type {any} The config that SvelteKit loaded last. Before 2.62, its Vite plugin does not expose
 *   the config.
 */
let loaded;
let hasList = false;
/** Whether code for browsers reads `import.meta.env` as a whole. */
let listsImportMetaEnv = false;

/** @param {string} text A route's module. */
const exportsEntries = (text) =>
  text.split("\n").some((line) => /\bexport\b/.test(line) && /\bentries\b/.test(line));

/** @param {import("vite").ResolvedConfig} config */
function kitOf(config) {
  const { options } =
    config.plugins.find((it) => it.name === "vite-plugin-sveltekit-setup")?.api ?? {};
  return options?.paths ? options : (options ?? loaded)?.kit;
}

/**
 * Loads the config as a SvelteKit before 2.62 does. The observer needs this, because `load_config`
 * is not wrapped there.
 * @param {string} root
 */
async function loadOlderConfig(root) {
  const home = require.resolve("@sveltejs/kit/package.json", { paths: [root] });
  const module = await import(pathToFileURL(path.join(home, "../src/core/config/index.js")).href);
  return (await module.load_config()).kit;
}

/**
 * Wraps SvelteKit's adapter, to note in `adapted` where it writes its output.
 * @type {(app: App, adapter: any) => void}
 */
function watch(app, adapter) {
  if (adapter[WATCHED]) return;
  const { adapt } = adapter;
  adapter[WATCHED] = true;
  adapter.adapt = (/** @type {any} */ builder) => {
    adapted.builder = builder;
    if (adapter.name === NODE) app.addEnvFile(builder.getClientDirectory());
    const parts = {
      writeClient: "client",
      writePrerendered: "pages",
      generateFallback: "fallback",
    };
    for (const [method, part] of Object.entries(parts)) {
      const real = builder[method];
      builder[method] = (/** @type {string} */ target) => {
        Object.assign(adapted, { [part]: path.resolve(target) });
        return real.call(builder, target);
      };
    }
    return adapt.call(adapter, builder);
  };
}

/**
 * The pages that the build prerendered. A file that a page only fetched is not listed, because
 * rendering that page writes it again.
 * @param {(file: string) => string} nameOf
 * @returns {Page[]}
 */
function pagesOf(nameOf) {
  const { paths, pages } = adapted.builder.prerendered;
  const isHash = kit.router?.type === "hash";
  /** @param {string} file */
  const isVisited = (file) =>
    ["pages", "data"].some((kind) => {
      const place = path.join(kit.outDir, "output/prerendered", kind, file);
      return fs.existsSync(place) && fs.statSync(place).isFile();
    });
  const visited = [...new Set([...paths, ...pages.keys()])].sort().flatMap((address) => {
    const bare = address.slice(kit.paths.base.length + 1);
    const html = bare.replace(/(^|\/)$/, "$1index") + ".html";
    const file = pages.get(address)?.file ?? [bare, html].find(isVisited);
    if (!file || !isVisited(file)) return [];
    return { path: address, files: [nameOf(path.join(adapted.pages, file))], isFallback: isHash };
  });
  const file = adapted.fallback && nameOf(adapted.fallback);
  if (!file) return visited;
  const others = visited.filter((page) => page.files[0] !== file);
  return [...others, { path: `/${file}`, files: [file], isFallback: true }];
}

/**
 * A static site has its dynamic public variables in a module of their own. This puts the state's
 * mark into that module, so that a start can fill it without Node. That is not possible if
 * validators must run.
 * @param {App} app
 * @param {string} file
 * @returns {boolean} Whether the module was marked.
 */
function markEnvModule(app, file) {
  const { findings } = app;
  const declared = declarations();
  const dynamic = Object.entries(declared ?? {}).filter(([, it]) => it.public && !it.static);
  const { publicPrefix: prefix, privatePrefix } = kit.env;
  if (declared ? dynamic.some(([, it]) => it.schema) : !prefix || privatePrefix) return false;
  for (const [name] of dynamic) {
    findings.code.names.add(name);
    findings.shipped.add(name);
    findings.optional.delete(name);
  }
  if (!declared) {
    findings.shipped.add("*");
    findings.read("*", "$env/dynamic/public");
  }
  const test = declared
    ? `${JSON.stringify(dynamic.map(([name]) => name))}.includes(name)`
    : `name.startsWith(${JSON.stringify(prefix)})`;
  const entries = `Object.entries((${STATE_MARK}).env).filter(([name])=>${test})`;
  fs.writeFileSync(file, `export const env=Object.fromEntries(${entries});\n`);
  return true;
}

/** @type {Hooks} */
module.exports = {
  configFiles: ["svelte.config"],
  ownDefinitions: /^(globalThis\.)?__SVELTEKIT_/,

  wraps: {
    load_config:
      (original) =>
      async (...parameters) =>
        (loaded = await original(...parameters)),
  },

  configResolved(app, config) {
    if (!config.plugins.some((it) => it.name === "vite-plugin-sveltekit-setup")) return;
    kit = kitOf(config);
    if (!kit?.outDir) throw app.lacks("its resolved config");
    const name = kit.adapter?.name;
    if (!name || name === "@sveltejs/adapter-auto") {
      throw new Problem(
        `this SvelteKit app has ${name ?? "no adapter"}, so its build has nothing to start or serve`,
        `use ${NODE} or ${STATIC}: \`npx sv add sveltekit-adapter\` sets either up`,
      );
    }
    if (name !== NODE && name !== STATIC) throw app.isForOtherHost(name);
    watch(app, kit.adapter);
    const prefix = kit.env.publicPrefix ?? "PUBLIC_";
    if (prefix && !app.prefixes.includes(prefix)) app.prefixes.unshift(prefix);
    if (path.resolve(kit.env.dir) !== config.envDir) {
      const { envFiles } = require("../../core/frameworks.cjs");
      const { loadEnv } = require(path.join(app.vite, "dist/node/index.js"));
      app.envFiles = envFiles("sveltekit", path.resolve(kit.env.dir), config.mode);
      Object.assign(app.defines?.env ?? {}, loadEnv(config.mode, path.resolve(kit.env.dir), ""));
    }
    for (const [, it] of readText(kit.files.appTemplate).matchAll(/%sveltekit\.env\.(\w+)%/g)) {
      app.named.add(it);
      app.findings.read(it, kit.files.appTemplate, true);
    }
  },

  serve: (app, config) =>
    watchDeclarations(app, config, slashed(path.resolve(app.root, kit?.files.src ?? "src", "env"))),

  transform(app, module) {
    hasList ||= /\/\+[\w.]+$/.test(module.id) && exportsEntries(module.text);
    return withServerHooks(app, module) ?? withLookUps(app, module, kit);
  },

  written(_app, { bundle, isServer }) {
    for (const file of isServer ? [] : Object.values(bundle)) {
      listsImportMetaEnv ||=
        file.type === "chunk" && /unbake:\*["'`]\s*,\s*\{[^{}]*\bPROD\b/.test(file.code);
    }
  },

  async options(config) {
    const settings = kitOf(config) ?? (await loadOlderConfig(config.root));
    const { adapter, appDir, csp, csrf, paths, prerender, router } = settings;
    const entries = prerender?.entries;
    return {
      adapter: adapter?.name,
      appDir,
      csp,
      csrf,
      paths,
      entries,
      origin: prerender?.origin,
      router,
    };
  },

  output(app) {
    if (!adapted.client || !adapted.pages) throw app.lacks("the adapter's output");
    noteReads(app);
    const { base } = kit.paths;
    const hasServer = kit.adapter.name === NODE;
    if (!hasServer && adapted.client !== adapted.pages) {
      throw new Problem(
        "adapter-static writes pages and assets to two folders, and a site has one",
        "leave its `assets` option out",
      );
    }
    const dir = hasServer
      ? path.resolve(adapted.client, ...base.split("/").map(() => ".."))
      : adapted.client;
    const nameOf = (/** @type {string} */ file) => slashed(path.relative(dir, file));
    const pages = pagesOf(nameOf);
    for (const name of hasServer ? [] : ["env.js", "env.script.js"]) {
      const file = path.join(dir, kit.appDir, name);
      if (!fs.existsSync(file) || (name === "env.js" && markEnvModule(app, file))) continue;
      pages.push({ path: `${base}/${kit.appDir}/${name}`, files: [nameOf(file)] });
    }

    // `$env/dynamic/public` sends browsers every variable with SvelteKit's prefix. That must not
    // expose the `VITE_` ones too, so drop Vite's prefix unless the app also lists
    // `import.meta.env`.
    if (app.findings.shipped.has("*") && !listsImportMetaEnv) {
      const own = app.prefixes.filter((it) => it === kit.env.publicPrefix);
      const others = [...app.lookedUp].filter((it) => hasPrefix(it, app.prefixes));
      for (const name of others) app.findings.describe(name, { isStored: true });
      app.prefixes.splice(0, Infinity, ...own);
    }

    const built = path.join(kit.outDir, "output/server");
    /** @param {string} name */
    const load = (name) =>
      fs.existsSync(path.join(built, name))
        ? `() => import(${JSON.stringify(path.join(built, name))})`
        : "undefined";
    const settings = {
      list: LIST,
      base,
      prefix: nameOf(adapted.pages),
      origin: kit.paths.origin || kit.prerender.origin || "http://sveltekit-prerender",
      appDir: kit.appDir,
      built: path.relative(app.root, built),
      assets: path.relative(app.root, path.resolve(app.root, kit.files.assets)),
      publicPrefix: kit.env.publicPrefix,
      privatePrefix: kit.env.privatePrefix,
    };
    const code = `import { renderer } from ${JSON.stringify(path.join(__dirname, "renderer.mjs"))};
      export default (options) => renderer(options, ${JSON.stringify(settings)}, {
        manifest: ${load("manifest-full.js")}, index: ${load("index.js")},
        internal: ${load("internal.js")}, env: ${load("env.js")},
      });`;
    const server = {
      command: ["node", "{dir}/index.js"],
      entries: ["index.js", "handler.js"],
      public: "client",
      needsPackages: true,
      hasFileTable: hasServer && followFileTable(app, dir),
    };
    return {
      dir,
      base: `${base}/`,
      assets: nameOf(adapted.client),
      server: hasServer ? server : undefined,
      pages,
      renderer: {
        code,
        hasList,
        names: pages.some((it) => it.path.endsWith("/env.js")) ? ["*"] : [],
      },
    };
  },
};
