// Makes a server's build ready to start: its entries load our code, and its files have the build's values.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { ENV_FILE, STATE_MARK } = require("../../core/code.cjs");
const { filesIn, readText, slashed, write } = require("../../core/files.cjs");
const { browserValues } = require("../../core/public.cjs");
const session = require("../../core/session.cjs");
const { scriptJson } = require("../../core/text.cjs");
const { tagOf } = require("../hooks.cjs");
const { START } = require("../prepare.cjs");
const { ServedFiles, hasPrecacheList } = require("../served-files.cjs");

/** @import { Prerendered } from "../pages/stale.cjs" */
/** @import { Output, Server, Settings } from "../types.js" */
/** @import { App } from "./finish.cjs" */

/** @type {(dir: string, name: string) => void} */
function loadStartFirst(dir, name) {
  const file = path.join(dir, name);
  const way = path.posix.relative(path.posix.dirname(name), START);
  const target = JSON.stringify(way.startsWith("../") ? way : `./${way}`);
  const text = fs.readFileSync(file, "utf8");
  const isModule =
    !name.endsWith(".cjs") && /^[ \t]*(import\b[^(]|export\b)|;export\s*\{/m.test(text);
  const line = isModule ? `import ${target};` : `require(${target});`;
  fs.writeFileSync(
    file,
    text.replace(/^(#!.*\n)?((["'])use strict\3;)?/, (start) => start + line),
  );
}

/**
 * Code to append to unbake-env.js. Workers get their values from that file, and an app's server may
 * let browsers cache it for a year, as Angular's starter does. So this code requests the file
 * again, with revalidation.
 *
 * Bundles also read the file as text, and parse everything between its first and last brace as the
 * state. So this code must have no braces, and uses a promise in place of `try`. If the request
 * fails, the cached state is used.
 * @param {string} global
 * @param {string} address The URL path of unbake-env.js.
 */
function revalidationCode(global, address) {
  const steps = [
    `request.open("GET",origin+${JSON.stringify(encodeURI(address))},false)`,
    'request.setRequestHeader("Cache-Control","max-age=0")',
    "request.send()",
    "text=request.responseText",
    `globalThis.${global}_=JSON.parse(text.slice(text.indexOf("\\x7b"),text.lastIndexOf("\\x7d")+1))`,
  ];
  return `new Promise((_,__,request=new XMLHttpRequest,text)=>(${steps})).catch(()=>0);\n`;
}

/**
 * The files that other values may change.
 * @param {Output & { server: Server }} output
 * @param {Prerendered | undefined} prerendered
 */
function filesOf({ dir, server, shells = [] }, prerendered) {
  /** @param {RegExp} pattern */
  const publicFiles = (pattern) =>
    filesIn(path.join(dir, server.public), pattern).map((it) => slashed(path.relative(dir, it)));
  const plain = new Set([...(prerendered?.files ?? []), ...shells, ...publicFiles(/^ngsw\.json$/)]);
  const stateScripts = [];
  for (const name of publicFiles(/\.m?js$/)) {
    const script = readText(path.join(dir, name));
    if (script.includes(STATE_MARK)) stateScripts.push(name);
    if (script.includes(STATE_MARK) || hasPrecacheList(script)) plain.add(name);
  }
  const all = [...plain].flatMap((name) => ["", ".gz", ".br", ".zst"].map((end) => name + end));
  return { files: all.filter((name) => fs.existsSync(path.join(dir, name))).sort(), stateScripts };
}

/**
 * @param {App} app
 * @param {Output & { server: Server }} output
 * @param {Prerendered | undefined} prerendered
 * @returns {string[]} The texts that hold the build's values and were written into the files, so
 *   that the binary's search for missed values can skip them.
 */
function prepareStart(app, output, prerendered) {
  const { findings, defines } = app;
  const { dir, server } = output;
  for (const name of server.entries) loadStartFirst(dir, name);
  const assets = path.join(dir, output.assets ?? server.public);
  for (const file of filesIn(assets, /\.js$/).filter((it) => path.basename(it) === ENV_FILE)) {
    const address = output.base + slashed(path.relative(assets, file));
    fs.appendFileSync(file, revalidationCode(findings.code.global, address));
  }

  const { manifest } = findings.summary({ ...app, dir });
  const { vars } = manifest;
  const defaults = Object.entries(vars).map(([name, it]) => [name, it.default?.value]);
  const state = scriptJson({ env: browserValues(manifest, Object.fromEntries(defaults)) });
  const { injected } = session.settings();
  // Where the code has a fallback, a start without the variable gets what a rebuild would.
  const withheld = [...app.lookedUp].filter(
    (it) =>
      defines.env[it] !== undefined &&
      !vars[it]?.default &&
      !injected.includes(it) &&
      !findings.hasFallback(it),
  );
  /** @type {Settings} */
  const settings = {
    global: findings.code.global,
    entry: server.entries[0],
    state,
    ...filesOf(output, prerendered),
    withheld: Object.fromEntries(withheld.map((it) => [it, it in (prerendered?.vars ?? {})])),
    instead: output.instead,
  };
  write(path.join(dir, ".unbake/server.json"), JSON.stringify(settings));

  // Write the build's values into the files, so that they also work without our code, as when nginx
  // serves them.
  const tag = tagOf(state);
  const files = new ServedFiles(dir, settings, { state, tag, replaces: STATE_MARK, quality: 9 });
  const contents = settings.files.map((name) => files.contentOf(name));
  for (const [at, bytes] of contents.entries()) {
    if (bytes) fs.writeFileSync(path.join(dir, settings.files[at]), bytes);
  }
  return [state, tag];
}

module.exports = { prepareStart };
