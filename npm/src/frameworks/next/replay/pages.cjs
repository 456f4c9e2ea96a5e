// Renders routes again, one after the other, and gathers the files that take the place of the build's.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { format, stripVTControlCharacters } = require("node:util");
const { isInside } = require("../../../core/files.cjs");
const { Problem } = require("../../../core/problem.cjs");
const { setVariables } = require("../../../core/values.cjs");
const { explainFailure } = require("../../../server/pages/replay.cjs");
const { missingFileProblem, replayFiles } = require("../../../server/replay/files.cjs");
const { valueAt } = require("../server/base-path.cjs");
const { inlineInFunctionText } = require("../server/function-text.cjs");
const { storeOf } = require("../server/names.cjs");
const { Manifests } = require("./manifests.cjs");
const { Renderer } = require("./renderer.cjs");

/** @import { Build } from "../server/types.js" */
/** @import { ReplayContext } from "../../../server/replay/context.cjs" */
/** @import { RecordedPages, RecordedRoute } from "./types.js" */

const MOST_LINES = 12;

class Pages {
  /** @type {string[]} What has been logged as an error, which is how Next.js tells the cause. */
  #logged = [];

  /**
   * Sets this process up like one of the build's prerender workers.
   * @param {Build} build
   * @param {RecordedPages} recorded
   * @param {ReplayContext} context
   * @param {string} basePath
   */
  constructor(build, recorded, context, basePath) {
    this.build = build;
    this.recorded = recorded;
    this.context = context;
    // These two belong to the running server. A page must see the port that the build saw, if any.
    setVariables({ PORT: undefined, __NEXT_PRIVATE_STANDALONE_CONFIG: undefined });
    setVariables(valueAt(recorded.env, basePath));
    const cwd = path.resolve(build.root, recorded.cwd);
    process.chdir(fs.existsSync(cwd) ? cwd : build.root);
    console.error = (...parts) =>
      void this.#logged.push(format(...parts.map((it) => (it instanceof Error ? `${it}` : it))));

    inlineInFunctionText(build.settings.compiledIn);
    const place = { store: storeOf(build.dir), root: build.root };
    this.written = replayFiles(place, recorded.files, (name) => {
      const hint = "deploy it with the server: list it in `outputFileTracingIncludes`";
      const problem = recorded.files.facts[name]?.isWithheld
        ? missingFileProblem(name, build.root, recorded.files)
        : new Problem(`it reads ${name}, which is not here`, hint);
      context.problems.push({ problem });
    });
    this.renderer = new Renderer(build, recorded, basePath);
    this.manifests = new Manifests(build, recorded.input);
  }

  /**
   * @param {string} id
   * @param {number} [most] Renders at most this many of the route's pages.
   * @returns {Promise<{ paths: string[], files: Map<string, Buffer | null> }>} By absolute path.
   */
  async render(id, most) {
    const route = this.recorded.routes[id];
    const { dir, root } = this.build;
    this.context.requireSecrets(route.needs);
    this.#logged = [];
    const before = new Map(this.written);
    const paths = await this.context.watch(async () => {
      const entries = await this.renderer.list(route).catch((cause) => this.#fail(route, cause));
      const rendered = await this.renderer.render(entries.slice(0, most));
      if (rendered.some(({ result }) => !result || "error" in result)) this.#fail(route);
      this.manifests.update(route, rendered);
      return entries.map((entry) => entry.path);
    }, route.toleratesFailure);

    /** @type {Map<string, Buffer | null>} */
    const files = new Map(this.manifests.builtFiles(route).map((file) => [file, null]));
    for (const [file, bytes] of this.written) {
      const isPage = isInside(file, path.join(dir, "server"));
      // A page may also write into `public`, such as a feed.
      const isServed = isPage || isInside(file, path.join(root, "public"));
      if (isServed && before.get(file) !== bytes) {
        this.context.refuseDummies(bytes.toString("latin1"));
        files.set(file, bytes);
      }
      if (isPage) this.written.delete(file);
    }
    for (const [copy, original] of Object.entries(this.recorded.copies)) {
      const bytes = files.get(path.join(dir, original));
      if (bytes) files.set(path.join(dir, copy), bytes);
      else files.delete(path.join(dir, copy));
    }
    return { paths, files };
  }

  /**
   * @param {RecordedRoute} route
   * @param {unknown} [cause]
   * @returns {never}
   */
  #fail(route, cause) {
    const logged = this.#logged.filter((it) => !/^Error occurred prerendering page/.test(it));
    const text = [...new Set(logged.length > 0 ? logged : [cause ?? "it timed out"])].join("\n");
    const lines = stripVTControlCharacters(text).split("\n").slice(0, MOST_LINES);
    throw explainFailure(lines.join("\n"), route, []);
  }
}

module.exports = { Pages };
