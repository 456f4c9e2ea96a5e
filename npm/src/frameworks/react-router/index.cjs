// React Router 7 and 8, as a framework.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { slashed } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { isOlder, stopBuild } = require("../../core/versions.cjs");
const { renderWithBlock } = require("../../server/hooks.cjs");

/** @import { App, Hooks } from "../../bundlers/vite/app.cjs" */
/** @import { Page } from "../../server/types.js" */

const SERVER_BUILD = "virtual:react-router/server-build";
/** The global in which the server build leaves itself for the renderer. */
const EXPORTS = "__unbake_server_build__";

/** @type {any} The resolved react-router.config. */
let settings;
let base = "/";
/** @type {string[] | undefined} */
let prerendered;
/** The chunk that has the server build, which an entry of the app's own need not export. */
let buildChunk = "";
/** @type {string[]} The server's entries. With `serverBundles` there are several. */
const entries = [];

/** @param {any} config */
const settingsOf = (config) => config.__reactRouterPluginContext?.reactRouterConfig;

/**
 * @param {string} client Its folder, from the one to deploy.
 * @param {(name: string) => boolean} exists
 * @returns {Page[]}
 */
function pagesOf(client, exists) {
  /** @param {string} address */
  const fileOf = (address) => path.posix.join(client, address).replace(/^\//, "");
  /** @param {string} address */
  const under = (address) => `${settings.basename}${address}`.replace(/\/\/+/g, "/");
  /** @type {Page[]} */
  const pages = (prerendered ?? []).flatMap((route) => {
    const bare = route.replace(/\/$/, "");
    const choices = [
      route.endsWith("/") ? `${route}_.data` : "",
      bare ? `${bare}.data` : "/_root.data",
    ];
    const data = choices
      .filter(Boolean)
      .map(under)
      .find((it) => exists(fileOf(it)));
    const [html, resource] = [under(`${route}/index.html`), under(bare)].map(fileOf);
    const file = [html, resource].find(exists);
    const files = [file, data && fileOf(data)].flatMap((it) => it ?? []);
    return file ? { path: under(route), files, data, isResource: file !== html } : [];
  });
  if (settings.ssr === true) return pages;
  const file = ["__spa-fallback.html", "index.html"].map(fileOf).find(exists);
  return file
    ? [...pages, { path: `/${path.basename(file)}`, files: [file], isFallback: true }]
    : pages;
}

/** @type {Hooks} */
module.exports = {
  configFiles: ["react-router.config", "app/routes"],

  configResolved(app, config) {
    if (config.plugins.some((it) => it.name === "react-router/rsc")) {
      throw new Problem(
        "unbake does not support React Router's unstable RSC mode",
        "use its usual Vite plugin, or build without unbake",
      );
    }
    if (!config.plugins.some((it) => it.name === "react-router")) return;
    settings = settingsOf(config);
    if (!settings?.buildDirectory) throw app.lacks("its resolved config");
    if (settings.prerender && isOlder(app.version, "7.2")) {
      stopBuild({
        message: `cannot capture the prerendered pages of ${app.label}`,
        hint: "upgrade to React Router 7.2 or later",
      });
    }
    base = config.base.startsWith("/") ? config.base : "/";
  },

  transform({ findings }, { text, id }) {
    if (!id.includes(SERVER_BUILD)) return undefined;
    const list = /^[ \t]*export \w+ prerender = (\[.*\]);$/m.exec(text);
    if (list) prerendered = JSON.parse(list[1]);
    // React Router calls the default export of entry.server for documents, and for nothing else.
    const render = renderWithBlock(findings.code.global, "(...all) => entryServer.default(...all)");
    return `${text.replace("module: entryServer", "module: unbakeEntry()")}
      function unbakeEntry() { return { ...entryServer, default: ${render} }; }
      import * as unbakeBuild from "${SERVER_BUILD}";
      globalThis.${EXPORTS} = unbakeBuild;`;
  },

  written(app, { dir, bundle, isServer }) {
    if (!isServer || !bundle[settings.serverBuildFile]) return;
    entries.push(path.join(dir, settings.serverBuildFile));
    const holder = Object.values(bundle).find(
      (it) => it.type === "chunk" && it.moduleIds.some((id) => id.includes(SERVER_BUILD)),
    );
    if (holder) buildChunk = path.join(dir, holder.fileName);
    if (settings.ssr === false) app.keep(dir);
  },

  async options(config) {
    const { basename, ssr, prerender, routes } = settingsOf(config) ?? {};
    const paths = prerender?.paths ?? prerender;
    const listed = typeof paths === "function" ? await paths({ getStaticPaths: () => [] }) : paths;
    return { basename, ssr, prerender: listed, routes };
  },

  output(app) {
    if (entries.length === 0) throw app.lacks("its server build");
    if (settings.prerender && !prerendered) throw app.lacks("its list of prerendered pages");
    if (fs.existsSync(path.join(app.root, ".vercel/react-router-build-result.json"))) {
      if (app.versionOf("@vercel/react-router")) throw app.isForOtherHost("the preset for Vercel");
    }
    const hasServer = settings.ssr !== false;
    const dir = path.join(settings.buildDirectory, hasServer ? "" : "client");
    const names = entries.map((it) => slashed(path.relative(dir, it)));
    /** @param {string} name */
    const exists = (name) =>
      fs.existsSync(path.join(dir, name)) && fs.statSync(path.join(dir, name)).isFile();
    const code = `import * as router from "react-router";
      import ${JSON.stringify(buildChunk)};
      import { renderer } from ${JSON.stringify(path.join(__dirname, "renderer.mjs"))};
      export default () => renderer(router, globalThis.${EXPORTS});`;
    const bin = parseInt(app.version) > 7 ? "bin.cjs" : "bin.js";
    const command = ["node", `node_modules/@react-router/serve/${bin}`, `{dir}/${names[0]}`];
    return {
      dir,
      base,
      server: hasServer
        ? { command, entries: names, public: "client", needsPackages: true }
        : undefined,
      pages: pagesOf(hasServer ? "client" : "", exists),
      renderer: entries.length === 1 && buildChunk ? { code } : undefined,
    };
  },
};
