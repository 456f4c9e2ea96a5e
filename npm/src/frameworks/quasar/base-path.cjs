// Quasar copies `build.publicPath` to more places than Vite's `base`: the router's base, the entry
// file that it generates, and a PWA's manifest and service worker. This has them all follow the base
// path at start.
"use strict";

const { BASE_MARK, baseKind } = require("../../core/findings.cjs");

/** @import { UserConfig } from "vite" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { QuasarConf } from "./types.js" */

const ORIGIN = /^https?:\/\/[^/]*/;

/** The expressions that an app reads these settings with, in versions 2 and 3. */
const ROUTER_BASE = ["process.env.VUE_ROUTER_BASE", "import.meta.env.QUASAR_VUE_ROUTER_BASE"];
const WORKER_FILE = [
  "process.env.SERVICE_WORKER_FILE",
  "import.meta.env.QUASAR_SERVICE_WORKER_FILE",
];

class BasePath {
  /**
   * Puts the mark in place of the public path, before Quasar generates anything.
   * @param {QuasarConf} conf
   */
  constructor(conf) {
    const { build, ctx } = conf;
    this.conf = conf;
    this.built = build.publicPath;
    this.isMarked = baseKind(this.built, build.distDir) === "marked";
    const isDerived = build.vueRouterBase === this.built.replace(ORIGIN, "");
    /** The definitions that Quasar has made from the public path. */
    this.definitionPaths = this.isMarked
      ? [...(isDerived ? ROUTER_BASE : []), ...(ctx.modeName === "pwa" ? WORKER_FILE : [])]
      : [];
    if (this.isMarked) build.publicPath = BASE_MARK;
  }

  /** @param {string} text */
  #unmarked(text) {
    return text.replaceAll(BASE_MARK, () => this.built);
  }

  /**
   * Gives Vite the real base, which the Vite adapter then marks in its own way.
   * @param {UserConfig} viteConfig
   */
  forVite({ base = "/" }) {
    if (this.isMarked && base !== BASE_MARK) {
      // `extendViteConf` has given Vite another base. The mark would stand for that one.
      const { build, htmlVariables } = this.conf;
      this.isMarked = false;
      build.publicPath = this.built;
      if (htmlVariables.pwaManifest?.start_url === BASE_MARK)
        htmlVariables.pwaManifest.start_url = this.built;
    }
    return { base: this.#unmarked(base) };
  }

  /**
   * Takes the mark out of Quasar's entry file again, if `forVite` has given up on it.
   * @param {string} code
   */
  forModule(code) {
    return !this.isMarked && code.includes(BASE_MARK)
      ? { code: this.#unmarked(code), map: null }
      : null;
  }

  /**
   * Code for each of `definitionPaths`.
   * @param {Findings} findings
   * @returns {Record<string, string>}
   */
  definitions({ code: { prefix } }) {
    /** @param {string} path */
    const codeFor = (path) =>
      ROUTER_BASE.includes(path)
        ? `${prefix}.replace(${ORIGIN},"")`
        : `(${prefix}+${JSON.stringify(this.conf.pwa.swFilename)})`;
    return Object.fromEntries(
      this.isMarked ? this.definitionPaths.map((it) => [it, codeFor(it)]) : [],
    );
  }
}

module.exports = { BasePath };
