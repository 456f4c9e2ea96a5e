// What Docusaurus adds to its bundler: a config that is compiled into the site, and prerendered pages.
"use strict";

const path = require("node:path");
const { unsupported } = require("../../bundlers/webpack/relied-on.cjs");
const { slashed } = require("../../core/files.cjs");
const { onLoad, withExport } = require("../../core/modules.cjs");
const { isAmbient } = require("../../core/names.cjs");

const BUNDLER_CONFIG = "/@docusaurus/core/lib/webpack/base.js";
const SITE_CONFIG = "/@docusaurus/core/lib/server/config.js";

/** @param {string} suffix */
const loaded = (suffix) => Object.keys(require.cache).find((it) => slashed(it).endsWith(suffix));

/** @type {import("../../bundlers/webpack/types.js").Hooks} */
module.exports = {
  recognize(_compiler, plain) {
    const [base, config] = [loaded(BUNDLER_CONFIG), loaded(SITE_CONFIG)];
    if (!base) return;
    const name = `Docusaurus ${require(path.join(base, "../../../package.json")).version}`;
    if (!config || !require(config).loadSiteConfig) throw unsupported(name, ["loadSiteConfig"]);
    return { bundler: `${name}, ${plain.bundler}`, hasFixedBase: true, prerenders: true };
  },

  watchSettings() {
    /** @type {unknown} */
    let siteConfig;
    onLoad(SITE_CONFIG, (exports) =>
      withExport(exports, "loadSiteConfig", async (/** @type {unknown} */ options) => {
        const result = await exports.loadSiteConfig(options);
        siteConfig = result.siteConfig;
        return result;
      }),
    );
    return () => siteConfig;
  },

  useSettings({ passed, computed }, findings) {
    const direct = Object.entries(passed).map(
      ([key, it]) => /** @type {const} */ ([key, [it.name]]),
    );
    for (const [key, names] of [...direct, ...Object.entries(computed)]) {
      const reason = `Docusaurus compiles \`${key}\` of its config into scripts and pages`;
      // Only these keys are sure to matter to the app. Others often depend on where the site is
      // built, which a start is not meant to change.
      const isForApp = /^(customFields|baseUrl)\b/.test(key);
      for (const name of names.filter((it) => !isAmbient(it))) findings.fix(name, reason, isForApp);
    }
  },
};
