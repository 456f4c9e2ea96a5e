// For an app with server-side rendering. This keeps the server files that the builder prerenders with,
// so that a start can render the pages again, and reports the output.
"use strict";

const fs = require("node:fs");
const { createRequire } = require("node:module");
const path = require("node:path");
const { membersIn } = require("../../bundlers/esbuild/sources.cjs");
const { filesIn, readText, slashed, write } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { finish } = require("../../server/build/finish.cjs");
const { allowServerCode, newScratch } = require("../../server/build/running.cjs");
const { LIST } = require("../../server/pages/renderer.cjs");
const { MANIFEST, followServerAssets } = require("./server-assets.cjs");

/** @import { Metafile } from "esbuild" */
/** @import { Build } from "../../core/adapter.js" */
/** @import { Page, Server } from "../../server/types.js" */
/** @import { App } from "./app.cjs" */
/** @import { Plan, Prerender, PrerenderCall, Prerendered } from "./types.js" */

/** The builder's `BuildOutputFileType`s for the server. */
const FOR_SERVERS = [2, 3];
/** Angular's `RenderMode.Prerender`. */
const PRERENDER = 2;

class ServerCode {
  scratch = newScratch();
  /** @type {Prerender[]} */
  #prerenders = [];
  /** @type {Page[]} */
  #pages = [];
  /**
   * The names that the app's own files read from `process.env`.
   * @type {Set<string>}
   */
  #named = new Set();

  /**
   * @param {App} app
   * @param {string} home The builder's package.
   */
  constructor(app, home) {
    this.app = app;
    this.load = createRequire(path.join(home, "package.json"));
    this.kept = path.join(this.scratch, "renderer");
    const { ignoreServer, base, browser } = app.options.outputOptions;
    this.isSite = ignoreServer;
    this.dir = ignoreServer ? app.site : base;
    /** Where the browser's files are in `dir`. */
    this.inside = ignoreServer ? "" : slashed(browser);
  }

  /** @param {Metafile} metafile Of a build for the server. */
  inspect({ inputs }) {
    for (const input of Object.keys(inputs).filter((it) => !it.includes("node_modules/"))) {
      const text = withoutComments(readText(path.resolve(this.app.findings.root, input)));
      for (const name of membersIn(text, "process.env")) this.#named.add(name);
    }
  }

  /**
   * Runs the builder's prerendering of one language, and notes its files and pages.
   * @param {PrerenderCall} call
   * @param {string} language Its folder.
   * @param {() => Promise<Prerendered>} run
   */
  async prerender([, baseHref, , settings, files, assets, outputMode], language, run) {
    const { app } = this;
    if (this.#prerenders.length === 0)
      allowServerCode(this.scratch, app.findings.code.global, app.values());
    // Copy the texts now, because the builder rewrites its manifest after prerendering.
    const texts = new Map(
      files
        .filter((it) => FOR_SERVERS.includes(it.type) && !it.path.endsWith(".map"))
        .map((it) => [slashed(it.path), it.text]),
    );
    const result = await run();
    const routes = result.serializableRouteTreeNode.filter(
      (it) => !it.route.includes("*") && (it.renderMode ?? PRERENDER) === PRERENDER,
    );
    const index = this.#prerenders.length;
    // Some releases write the known routes into the manifest for their render worker. Our copy needs
    // them too.
    if (
      readText(this.load.resolve("./src/utils/server-rendering/prerender.js")).includes(
        "routes: undefined,",
      )
    ) {
      const known = () => `routes: ${JSON.stringify(routes)},`;
      texts.set(MANIFEST, texts.get(MANIFEST)?.replace("routes: undefined,", known) ?? "");
    }
    for (const [name, text] of texts) write(path.join(this.kept, `${index}`, name), text);

    const base = new URL(baseHref, "http://localhost").pathname.replace(/\/?$/, "/");
    const fileOf = (/** @type {string} */ name) =>
      path.posix.join(this.inside, language, slashed(name));
    const { lookup } = this.load("mrmime");
    const served = assets.map(({ destination: name }) => [
      base + slashed(name).replace(/^\//, ""),
      { file: fileOf(name), type: lookup(name) },
    ]);
    this.#prerenders.push({
      folder: `${index}`,
      assets: Object.fromEntries(served),
      launchesServer: outputMode !== undefined && texts.has("server.mjs"),
      listsRoutes: Boolean(settings?.discoverRoutes),
    });

    const home = app.options.indexHtmlOptions?.output ?? "";
    for (const { route } of routes.filter((it) => it.redirectTo === undefined)) {
      const inner = `${route}/`.startsWith(base) ? route.slice(base.length) : route.slice(1);
      const name = [path.posix.join(inner, "index.html"), `${inner}.html`].find(
        (it) => result.output[it],
      );
      if (!name) continue;
      // An app shell takes the place of the empty page.
      const isShell = result.output[name].appShellRoute && !result.output[home];
      const shell = outputMode !== "server" && home === "index.csr.html" ? "index.html" : home;
      const file = fileOf(isShell ? shell : name);
      this.#pages.push({ path: route, files: [file], prerender: index });
    }
    return result;
  }

  /** Whether the output holds anything that the server's code has made. */
  get isShipped() {
    return !this.isSite || this.#pages.length > 0;
  }

  /** @returns {Server} */
  #server() {
    const { options, version } = this.app;
    const { ssrOptions, outputOptions, externalDependencies = [] } = options;
    if (ssrOptions?.platform === "neutral" || !ssrOptions?.entry) {
      throw new Problem(
        `Angular ${version} built a server that is not for Node: ${ssrOptions?.entry ? "its platform is `neutral`" : "it has no `ssr.entry`"}`,
        "unbake runs Angular's Node server and its static output; build for another host without it",
      );
    }
    const entry = path.posix.join(slashed(outputOptions.server), "server.mjs");
    return {
      command: ["node", `{dir}/${entry}`],
      entries: [entry],
      public: this.inside,
      needsPackages: externalDependencies.length > 0,
      hasFileTable: true,
    };
  }

  /** @param {Omit<Build, "dir">} build */
  report(build) {
    const { app, kept, scratch } = this;
    const { options, findings, capture, settings } = app;
    const { generateRedirectStaticPage } = this.load("./src/utils/server-rendering/utils.js");
    /** @type {Plan} */
    const plan = {
      prerenders: this.#prerenders,
      outputMode: options.outputMode,
      list: LIST,
      redirect: generateRedirectStaticPage("TARGET").split("TARGET"),
    };
    const setUp = `export default async (surroundings) => renderer(${JSON.stringify(plan)}, surroundings);`;
    write(path.join(kept, "index.mjs"), `import { renderer } from "./renderer.mjs";\n${setUp}\n`);
    fs.copyFileSync(path.join(__dirname, "renderer.mjs"), path.join(kept, "renderer.mjs"));
    const hasList = this.#prerenders.some((it) => it.listsRoutes);
    const server = this.isSite ? undefined : this.#server();
    if (server) followServerAssets(findings.code.global, this.dir, server);
    // The pages with no rendered content: the one for browsers, and the server's template.
    const home = path.basename(options.indexHtmlOptions?.output ?? "");
    const shells = filesIn(this.dir, /\.html$/)
      .filter((it) => [home, "index.server.html"].includes(path.basename(it)))
      .map((it) => slashed(path.relative(this.dir, it)));
    finish(
      { ...build, findings, scratch, lookedUp: capture.onServer, named: this.#named },
      {
        dir: this.dir,
        base: new URL(options.baseHref ?? "/", "http://localhost").pathname.replace(/\/?$/, "/"),
        server,
        shells,
        pages: this.#pages,
        renderer: { folder: kept, hasList },
        overridden: [...settings.all.keys()],
        pageCopies: /assets-chunks$/,
      },
    );
  }
}

module.exports = { ServerCode };
