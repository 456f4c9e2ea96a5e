// Notes how Astro renders its pages, and keeps the bundle that it then deletes. Together with
// renderer.mjs, that is the build's renderer.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { fileURLToPath, pathToFileURL } = require("node:url");
const { filesIn, readText, slashed } = require("../../core/files.cjs");
const { idOf, imageKey, imagesIn } = require("./names.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @import { AddImage, Page, Record, Route } from "./types.js" */

/** What a renderer takes from Astro, by module. */
const PARTS = {
  all: {
    callGetStaticPaths: "core/render/route-cache.js",
    redirectTemplate: "core/routing/3xx.js",
  },
  5: {
    BuildPipeline: "core/build/pipeline.js",
    RedirectSinglePageBuiltModule: "core/redirects/index.js",
    RenderContext: "core/render-context.js",
    decodeKey: "core/encryption.js",
    deserializeRouteData: "core/routing/manifest/serialization.js",
  },
};
/** Of Astro 5's manifest, these are code, and the renderer brings its own. */
const NOT_DATA = [
  "routes",
  "renderers",
  "middleware",
  "actions",
  "key",
  "pageMap",
  "sessionConfig",
];

class Kept {
  /** @type {(Omit<Page, "files"> & { file: string })[]} */
  #pages = [];
  /** @type {Record["staticPaths"]} */
  staticPaths = {};
  /** @type {Record["imageLinks"]} */
  #imageLinks = {};
  /** @type {Partial<Record>} */
  #record = {};
  /** The folder of the bundle's copy. */
  #copy = "";
  /** Code that opens the bundle. */
  #opening = "";

  /**
   * @param {App} app
   * @param {string} astro Its `dist` folder.
   */
  constructor(app, astro) {
    this.app = app;
    this.astro = astro;
  }

  /** @param {string} name One of Astro's modules. */
  load = (name) => import(pathToFileURL(path.join(this.astro, name)).href);

  /**
   * Before the first page.
   * @param {any} options Astro's `StaticBuildOptions`.
   * @param {any} internals Its `BuildInternals`.
   * @param {URL} url The folder of the bundle.
   */
  begin({ settings: { config, scripts } }, internals, url) {
    const bundle = (this.bundle = path.resolve(fileURLToPath(url)));
    // Astro 5 empties single chunks, so the copy cannot go back to their place.
    this.#copy = path.join(this.app.root, ".astro/unbake-renderer");
    for (const file of filesIn(bundle, /\.m?js$/)) {
      fs.cpSync(file, path.join(this.#copy, path.relative(bundle, file)));
    }
    fs.mkdirSync(this.#copy, { recursive: true });
    this.app.keep(this.#copy);
    fs.rmSync(this.#copy, { recursive: true });

    const styles = [...internals.pagesByKeys].map(
      ([key, page]) => /** @type {const} */ ([key, { styles: page.styles }]),
    );
    this.#record = {
      assets: config.build.assets,
      site: config.site,
      compressHTML: Boolean(config.compressHTML),
      redirectPage: config.experimental.redirectPage,
      scripts: scripts.filter((/** @type {{ stage: string }} */ it) =>
        /^(page|head-inline)$/.test(it.stage),
      ),
      internals: {
        pagesByKeys: new Map(styles),
        entrySpecifierToBundleMap: internals.entrySpecifierToBundleMap,
      },
    };
    const entry = internals.prerenderEntryFileName;
    if (entry) this.#opening = `openBundle(record, ${this.#importOf(entry)})`;

    const { astroAsset } = /** @type {{ astroAsset?: { addStaticImage?: AddImage } }} */ (
      globalThis
    );
    const add = astroAsset?.addStaticImage;
    if (!add) return;
    astroAsset.addStaticImage = (options, properties, ...rest) =>
      (this.#imageLinks[imageKey(options, properties)] = add(options, properties, ...rest));
  }

  /** @param {string} name */
  #importOf = (name) => `() => import(${JSON.stringify(slashed(path.join(this.#copy, name)))})`;

  /**
   * Like `add`, for Astro 5, which does not say where it wrote a page.
   * @param {any} pipeline
   * @param {{ url: URL, pathname: string, route: Route }} page
   */
  async addFromPipeline(pipeline, page) {
    const { getOutFile, getOutFolder } = await this.load("core/build/common.js");
    const [encoded, { route }] = [encodeURI(page.pathname), page];
    const folder = getOutFolder(pipeline.settings, encoded, route);
    const file = getOutFile(pipeline.config, folder, encoded, route);
    // Astro skips some pages, and lists the files that it did write.
    if (!route.distURL?.some((it) => it.href === file.href)) return;
    this.add({ ...page, file });
    if (!this.#record.pipeline) await this.#describe(pipeline);
  }

  /**
   * Astro 5 has no entry that renders. This describes the pipeline that it uses instead.
   * @param {any} pipeline
   */
  async #describe(pipeline) {
    const { manifest, internals, serverLike } = pipeline;
    const data = Object.entries(manifest).filter(([key]) => !NOT_DATA.includes(key));
    const described = (this.#record.pipeline = {
      manifest: Object.fromEntries(data),
      ssr: serverLike,
    });
    const { serializeRouteData } = await this.load(PARTS[5].deserializeRouteData);
    const { encodeKey } = await this.load(PARTS[5].decodeKey);
    /** @type {(route: any) => object} */
    const portable = (route) =>
      JSON.parse(
        JSON.stringify(serializeRouteData(route, manifest.trailingSlash), (key, it) =>
          key === "distURL" ? undefined : it,
        ),
      );
    Object.assign(described, {
      routes: pipeline.getRoutes().map(portable),
      key: await encodeKey(await manifest.key),
    });

    /** @type {[{ route: Route }, string][]} */
    const chunks = [...pipeline.retrieveRoutesToGenerate()];
    const pages = chunks
      .filter(([{ route }]) => route.prerender && /^(page|endpoint)$/.test(route.type))
      .map(([{ route }, file]) => `${JSON.stringify(route.component)}: ${this.#importOf(file)}`);
    /** @param {URL | undefined} url */
    const optional = (url) =>
      url && this.#importOf(path.relative(this.bundle ?? "", fileURLToPath(url)));
    this.#opening = `openPages(record, parts, {
      renderers: ${this.#importOf("renderers.mjs")},
      middleware: ${optional(internals.middlewareEntryPoint)},
      actions: ${optional(internals.astroActionsEntryPoint)},
      pages: { ${pages.join(",\n")} },
    })`;
  }

  /** @param {{ url: URL, pathname: string, route: Route, file: URL }} page */
  add({ url, pathname, route, file }) {
    const page = { path: url.pathname, pathname, url: url.href, route: idOf(route) };
    this.#pages.push({ ...page, file: fileURLToPath(file) });
  }

  /**
   * The pages that are still there.
   * @param {string} dir The folder to deploy.
   * @returns {Page[]}
   */
  pages(dir) {
    const byFile = new Map(this.#pages.map((page) => [page.file, page]));
    return [...byFile.values()]
      .filter(({ file }) => fs.existsSync(file))
      .map(
        ({ file, ...page }) =>
          /** @type {Page} */ ({ ...page, files: [slashed(path.relative(dir, file))] }),
      );
  }

  /**
   * The renderer's entry, once Astro has made its images.
   * @param {string} client The folder for browsers.
   * @param {string} [site] Code for Astro's `site`, if that follows a variable.
   */
  code(client, site) {
    const { assets = "", pipeline } = this.#record;
    const folder = path.join(client, assets);
    const made = filesIn(folder, /./).map((it) => slashed(path.relative(folder, it)));
    const linked = this.#pages.flatMap((it) => imagesIn(readText(it.file), assets));
    const record = {
      ...this.#record,
      staticPaths: this.staticPaths,
      images: [...new Set([...made, ...made.map(encodeURI), ...linked])],
      imageLinks: this.#imageLinks,
    };
    const modules = Object.entries({ ...PARTS.all, ...(pipeline && PARTS[5]) });
    /** @type {(names: string, ...file: string[]) => string} */
    const imports = (names, ...file) =>
      `import { ${names} } from ${JSON.stringify(slashed(path.join(...file)))};`;
    return [
      imports("renderer", __dirname, "renderer.mjs"),
      imports("openBundle, openPages", __dirname, "apps.mjs"),
      ...modules.map(([name, file]) => imports(name, this.astro, file)),
      `const parts = { ${modules.map(([name]) => name)} };`,
      `const record = ${codeOf(record)};`,
      site ? `record.site = ${site};` : "",
      `export default async () => renderer(record, parts, await ${this.#opening});`,
    ].join("\n");
  }
}

/**
 * Like JSON, with the classes that a manifest holds.
 * @param {any} value
 * @returns {string}
 */
function codeOf(value) {
  if (value instanceof URL) return `new URL(${JSON.stringify(value)})`;
  if (value instanceof Map || value instanceof Set)
    return `new ${value.constructor.name}(${codeOf([...value])})`;
  if (Array.isArray(value)) return `[${value.map(codeOf)}]`;
  if (!value || typeof value !== "object") return JSON.stringify(value) ?? "undefined";
  return `{${Object.entries(value).map(([key, it]) => `${JSON.stringify(key)}:${codeOf(it)}`)}}`;
}

module.exports = { Kept };
