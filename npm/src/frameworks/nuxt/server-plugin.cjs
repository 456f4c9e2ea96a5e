// The Nitro plugin through which a Nuxt server's pages and files get the values.
"use strict";

const path = require("node:path");
const { slashed } = require("../../core/files.cjs");
const { hookNames } = require("../../server/hooks.cjs");
const { fileTableCode } = require("../nitro.cjs");

/** @import { App } from "../../bundlers/vite/app.cjs" */
/** @import { PageHooks } from "../../server/types.js" */

const ID = "#unbake/server";

/**
 * Runs in the server, and is pasted as text, so it refers to nothing outside itself.
 * @param {any} nitro
 * @param {Record<string, any>} table Nitro's public files, by their paths.
 * @param {PageHooks | undefined} pages
 */
function plugin(nitro, table, pages) {
  if (!pages) return;
  nitro.hooks.hook("render:html", (/** @type {{ head: string[] }} */ { head }) => {
    if (head.some((part) => part.includes("<script"))) head.push(pages.block);
  });
  // nuxt-security sends a prerendered page with the policy that the build worked out for it.
  if (!Object.values(table).some((entry) => entry.updatePolicy)) return;
  nitro.hooks.hook("beforeResponse", (/** @type {any} */ event) => {
    for (const name of ["content-security-policy", "content-security-policy-report-only"]) {
      const policy = event.node.res.getHeader(name);
      if (typeof policy !== "string") continue;
      const address = event.path.split("?")[0].replace(/\/$/, "");
      const update = (table[address] ?? table[`${address}/index.html`])?.updatePolicy;
      if (update) event.node.res.setHeader(name, update(policy));
    }
  });
}

/** @type {(app: App, nitro: any) => void} */
function addServerPlugin(app, nitro) {
  const { plugins, virtual, output, serveStatic } = nitro.options;
  const { global } = app.findings.code;
  const folder = slashed(path.relative(output.dir, output.serverDir));
  const table = serveStatic
    ? 'import table from "#nitro-internal-virtual/public-assets-data";'
    : "const table = {};";
  // Last, so that the hooks of the app's modules have run by the time that ours do.
  plugins.push(ID);
  virtual[ID] = `${table}
    export default (nitro) => {
      ${fileTableCode(global, "table", folder)};
      (${plugin})(nitro, table, globalThis.${hookNames(global).pages});
    };`;
  nitro.hooks.hook("rollup:before", () => app.addEnvFile(output.publicDir));
}

module.exports = { addServerPlugin };
