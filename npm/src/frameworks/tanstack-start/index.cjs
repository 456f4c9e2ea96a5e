// TanStack Start, with its own request handler or with Nitro's server.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { ENV_FILE } = require("../../core/code.cjs");
const { filesIn, readJson, readText, slashed } = require("../../core/files.cjs");
const session = require("../../core/session.cjs");
const { sha256 } = require("../../core/values.cjs");
const { exchangesIn } = require("../../server/build/running.cjs");
const { renderWithBlock } = require("../../server/hooks.cjs");
const { fileTableCode } = require("../nitro.cjs");

/** @import { App, Hooks } from "../../bundlers/vite/app.cjs" */
/** @import { Page } from "../../server/types.js" */

const NODE_PRESETS = /^node([-_](server|cluster|middleware))?$/;
const OWN_HEADERS = /^(host|connection|accept(-.*)?|user-agent|sec-.*)$/;

let [client, handler, base, hasNitro] = ["", "", "/", false];

/**
 * Finds the prerendered pages. TanStack Start requests each page from a local server, and writes
 * the response to a file. So we match the recorded responses with the output's files, by content.
 * @param {App} app
 * @param {string} dir
 * @returns {Page[]}
 */
function pagesOf(app, dir) {
  /** @type {Map<string, string[]>} */
  const byContent = new Map();
  for (const file of filesIn(client, /(?<!\.(js|css|map|gz|br|png|jpe?g|webp|avif|woff2?))$/)) {
    const key = sha256(fs.readFileSync(file));
    byContent.set(key, [...(byContent.get(key) ?? []), slashed(path.relative(dir, file))]);
  }
  /** @type {Map<string, Page>} */
  const pages = new Map();
  for (const { request, headers = {}, answer } of exchangesIn(app.scratch)) {
    const url = /^GET (https?:\/\/(?:localhost|127\.0\.0\.1|\[::1\])[:/]\S*)/.exec(request)?.[1];
    const { body, status } = /** @type {{ body: string, status: number }} */ (answer);
    const files = url && status === 200 && byContent.get(sha256(Buffer.from(body, "latin1")));
    if (!url || !files) continue;
    const given = Object.entries(headers).filter(([name]) => !OWN_HEADERS.test(name));
    const isFallback = given.some(([name]) => name.endsWith("tss_shell"));
    const { pathname, search } = new URL(url);
    const name = isFallback
      ? `/${path.basename(files[0])}`
      : pathname.replace(/(.)\/$/, "$1") + search;
    pages.set(name, { path: name, files, url, headers: given, isFallback });
  }
  return [...pages.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** @type {Hooks} */
module.exports = {
  ownDefinitions: /\.TSS_/,

  configResolved(_app, config) {
    if (!config.plugins.some((it) => it.name === "tanstack-start-core:config")) return;
    base = config.base.startsWith("/") ? config.base : "/";
    hasNitro = config.plugins.some((it) => it.name === "nitro:main");
  },

  transform({ findings }, { text, id, isServer }) {
    const { global } = findings.code;
    if (isServer && id.endsWith("/public-assets-data")) {
      return `${text.replace("export default ", "const table = ")}
        ${fileTableCode(global, "table", "server")};
        export default table;`;
    }
    const isHandler =
      id.includes("/start-server-core/") && /^function createStartHandler\(/m.test(text);
    if (!isServer || !isHandler) return undefined;
    // Wrap the function that is passed to `createStartHandler`, which renders pages. Server routes
    // and server functions do not go through it.
    return `${text}
      const unbakeCreate = createStartHandler;
      const unbakeWrap = (render) => ${renderWithBlock(global, "render")};
      createStartHandler = (it) =>
        unbakeCreate(it.handler ? { ...it, handler: unbakeWrap(it.handler) } : unbakeWrap(it));`;
  },

  written(app, { dir, bundle, isServer }) {
    if (!isServer && !client && hasNitro) app.addEnvFile(dir);
    if (!isServer) return void (client ||= dir);
    const entry = Object.values(bundle).find((it) => it.type === "chunk" && it.isEntry);
    if (handler || !entry) return;
    handler = path.join(dir, entry.fileName);
    if (hasNitro) app.keep(dir);
  },

  output(app) {
    if (!client || !handler) throw app.lacks("its build for browsers or for the server");
    const whole = path.dirname(client);
    const info = path.join(whole, "nitro.json");
    // Early releases of Nitro 3 do not say where their entry is.
    const { preset = "another preset", serverEntry = "server/index.mjs" } = fs.existsSync(info)
      ? readJson(info)
      : {};
    if (hasNitro && !NODE_PRESETS.test(preset)) throw app.isForOtherHost(`Nitro with ${preset}`);

    // A single-page app's build has a server too, which may not be meant to run. Unless the user
    // named a folder, take it for a static site.
    const wanted = session.settings().dir;
    const isSpa = !hasNitro && pagesOf(app, whole).some((page) => page.isFallback);
    const dir = (wanted ? path.relative(wanted, client) === "" : isSpa) ? client : whole;
    const entry = hasNitro ? serverEntry : slashed(path.relative(whole, handler));
    const folder = path.basename(client);
    const statics = path.posix.relative(path.posix.dirname(entry), folder);
    const srvx = ["node_modules/srvx/bin/srvx.mjs", "--prod", "--static", statics];
    const command = ["node", ...(hasNitro ? [] : srvx), `{dir}/${entry}`];
    const code = `import { renderer } from ${JSON.stringify(path.join(__dirname, "renderer.mjs"))};
      export default () => renderer(() => import(${JSON.stringify(handler)}));`;
    const pages = pagesOf(app, dir);
    // Nitro sends only the files in its table, which it may have made before the pages.
    const table = hasNitro && dir === whole ? readText(path.join(whole, entry)) : undefined;
    /** @param {Page} page */
    const isSent = ({ files }) => table?.includes(`${files[0].slice(folder.length)}"`) ?? true;
    return {
      dir,
      base,
      server:
        dir === whole
          ? {
              command,
              entries: [entry],
              public: folder,
              needsPackages: !hasNitro,
              hasFileTable: table?.includes(`/${ENV_FILE}"`),
            }
          : undefined,
      pages: pages.filter(isSent),
      unserved: pages.flatMap((page) => (isSent(page) ? [] : page.files)),
      renderer: { code },
    };
  },
};
