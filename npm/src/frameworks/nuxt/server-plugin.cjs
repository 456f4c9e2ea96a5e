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
  const updaters = new Map();
  for (const [file, { updatePolicy }] of Object.entries(table)) {
    const addresses = updatePolicy ? [file, file.replace(/(\/index)?\.html$/, "")] : [];
    for (const it of addresses) updaters.set(it, updatePolicy).set(encodeURI(it), updatePolicy);
  }
  if (updaters.size === 0) return;
  // That module adds its `beforeResponse` hook late, so a hook of ours would run before it.
  const { options } = nitro.h3App;
  const { onBeforeResponse } = options;
  options.onBeforeResponse = async (/** @type {any} */ event, /** @type {unknown} */ response) => {
    await onBeforeResponse(event, response);
    for (const name of ["content-security-policy", "content-security-policy-report-only"]) {
      const policy = event.node.res.getHeader(name);
      if (typeof policy !== "string") continue;
      const update = updaters.get(event.path.split("?")[0].replace(/\/$/, ""));
      if (update) event.node.res.setHeader(name, update(policy));
    }
  };
}

/** @type {(app: App, nitro: any) => void} */
function addServerPlugin(app, nitro) {
  const { plugins, virtual, output, serveStatic } = nitro.options;
  const { global } = app.findings.code;
  const folder = slashed(path.relative(output.dir, output.serverDir));
  const table = serveStatic
    ? 'import table from "#nitro-internal-virtual/public-assets-data";'
    : "const table = {};";
  // Last, so that the app's modules see the page as they do in a plain build.
  plugins.push(ID);
  virtual[ID] = `${table}
    export default (nitro) => {
      ${fileTableCode(global, "table", folder)};
      (${plugin})(nitro, table, globalThis.${hookNames(global).pages});
    };`;
  nitro.hooks.hook("rollup:before", () => app.addEnvFile(output.publicDir));
}

module.exports = { addServerPlugin };
