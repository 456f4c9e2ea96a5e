// Lets Astro's `site` follow a variable, as in `site: process.env.SITE_URL`. Astro copies that setting
// into several modules, and each copy becomes a look-up here. Any other copy of the URL, which an
// integration has made, is reported.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { baked } = require("../../core/defines.cjs");
const { filesIn, readText, slashed } = require("../../core/files.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @import { Read } from "../../core/defines.cjs" */
/** @import { OwnConfig } from "../own-config.cjs" */
/** @import { Page } from "../../server/types.js" */

/** The module with a server's manifest, from which `Astro.site` comes. */
const MANIFEST = /^\0(virtual:astro:manifest|@astrojs-manifest)$/;
/** What the compiler writes into each component, for `Astro.site` in `getStaticPaths`. */
const IN_COMPONENT = /(?<=\$\$createAstro\()(?:"[^"\n]*"|undefined|void 0)?(?=\))/;
const IN_CONFIG_MODULE = /(?<=\bconst site = )(?:"[^"\n]*"|undefined)(?=;)/;
/** Astro 5 defines this as an object, for `astro:i18n`. */
const I18N_CONFIG = "__ASTRO_INTERNAL_I18N_CONFIG__";
/** Files in which an integration lists the site's own addresses, and no others. */
const ADDRESS_LIST = /(^|\/)(sitemap[^/]*\.xml|robots\.txt)$/;
const TEXT_FILE = /\.(html|json|md|txt|webmanifest|xml)$/;

class Site {
  /** Whether the server's manifest has got its look-up. */
  isInManifest = false;

  /**
   * @param {App} app
   * @param {any} settings Astro's config, as its integrations left it.
   * @param {Read} read
   * @param {string[]} configFiles
   */
  constructor(app, settings, read, configFiles) {
    this.app = app;
    this.settings = settings;
    this.read = read;
    /** @type {string | undefined} The origin that the build has. */
    this.origin = settings.site && new URL(settings.site).origin;
    // A config that spells the URL out, other than as the fallback, may well hand it to an integration.
    const count = (/** @type {string} */ text) => text.split(this.origin ?? "\0").length - 1;
    this.isSpelledOut = count(configFiles.map(readText).join()) > count(read.fallback ?? "");

    app.findings.readOnServer(read.name, configFiles[0], true);
    const rule = { type: "url", required: false, description: "`site` in Astro's config" };
    app.findings.describe(read.name, { isStored: true, rule });
    /** @type {{ name: string }[]} */
    const integrations = settings.integrations;
    if (!this.origin && integrations.some((it) => it.name === "@astrojs/sitemap")) {
      const reason = "the build had no value for Astro's `site`, so it wrote no sitemap";
      app.findings.fix(read.name, reason, false);
    }
  }

  /**
   * The site, if the config passes a variable on to it unchanged. Otherwise this names the variable
   * as fixed.
   * @param {App} app
   * @param {any} settings
   * @param {OwnConfig} config After its observation.
   */
  static of(app, settings, config) {
    const passed = config.passed.get("site");
    if (!passed || baked.has(passed.name)) return undefined;
    const { built, ...read } = passed;
    if (built === JSON.stringify(settings.site))
      return new Site(app, settings, read, config.readers);
    app.findings.fix(read.name, "an integration changed the `site` that it sets", false);
    return undefined;
  }

  /** Code for the setting's value. */
  lookUp(isServer = true) {
    const { serverCode, code } = this.app.findings;
    return (isServer ? serverCode : code).lookUp(this.read);
  }

  /**
   * A module with a look-up in place of Astro's copy of the setting.
   * @type {(text: string, id: string, isServer: boolean) => string}
   */
  transform(text, id, isServer) {
    const lookUp = () => this.lookUp(isServer);
    if (MANIFEST.test(id)) {
      this.isInManifest = true;
      return `${text}\nmanifest.site = ${lookUp()};`;
    }
    if (id.endsWith("/astro/dist/virtual-modules/i18n.js")) {
      return text.replace(I18N_CONFIG, () => `{ ...${I18N_CONFIG}, site: ${lookUp()} }`);
    }
    const code = text.replace(
      id.startsWith("\0astro:config/") ? IN_CONFIG_MODULE : IN_COMPONENT,
      lookUp,
    );
    // The fallback in a look-up is no copy, and the data layer holds what authors wrote.
    const rest =
      code === text ? text : code.replace(this.app.findings.serverCode.lookUp(this.read), "");
    if (!id.includes("data-layer-content")) this.#reportCopy(rest, id.split("?")[0], id);
    return code;
  }

  /**
   * Names the variable as fixed if `text` holds the build's URL, and its source does not.
   * @type {(text: string, source: string, name: string) => void}
   */
  #reportCopy(text, source, name) {
    const { origin, app } = this;
    if (!origin || this.isSpelledOut || !text.includes(origin)) return;
    if (!source.includes("\0") && fs.existsSync(source) && readText(source).includes(origin))
      return;
    const reason = `an integration wrote Astro's \`site\` into ${app.findings.relative(name)}`;
    app.findings.fix(this.read.name, reason, false);
  }

  /**
   * Sitemaps and robots.txt, as pages that the renderer makes by replacing the origin.
   * @param {string} dir The folder to deploy.
   * @param {string} client The folder for browsers, inside it.
   * @param {Page[]} rendered The pages that Astro rendered itself.
   * @returns {Page[]}
   */
  addressLists(dir, client, rendered) {
    const { origin, settings } = this;
    const known = new Set(rendered.flatMap((page) => page.files));
    const folder = path.join(dir, client);
    return filesIn(folder, TEXT_FILE, (it) => !it.endsWith(".unbake")).flatMap((file) => {
      const name = slashed(path.relative(folder, file));
      const files = [path.posix.join(client, name)];
      const text = known.has(files[0]) ? "" : readText(file);
      if (!origin || !text.includes(origin)) return [];
      const source = path.join(fileURLToPath(settings.publicDir), name);
      if (ADDRESS_LIST.test(name) && !fs.existsSync(source)) {
        return [
          { path: path.posix.join(settings.base, name), files, addressList: { text, origin } },
        ];
      }
      this.#reportCopy(text, source, name);
      return [];
    });
  }
}

module.exports = { Site };
