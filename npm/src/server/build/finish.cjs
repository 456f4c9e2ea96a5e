// Completes the output of a framework that renders on a server or at build time, and reports it.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carry } = require("../../core/carry.cjs");
const { ENV_FILE, STATE_MARK } = require("../../core/code.cjs");
const { readEntries } = require("../../core/defaults.cjs");
const { filesIn, readText, slashed, write } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { hasPrefix } = require("../../core/public.cjs");
const session = require("../../core/session.cjs");
const { isDistinctive } = require("../../core/values.cjs");
const { STORE } = require("../pages/renderer.cjs");
const { START } = require("../prepare.cjs");
const { hasPrecacheList } = require("../workbox.cjs");
const { keepPages } = require("./keep-pages.cjs");

/** @import { Build } from "../../core/adapter.js" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Prerendered } from "../pages/stale.cjs" */
/** @import { Output, Server, Settings } from "../types.js" */

/**
 * @typedef {object} Parts
 * @property {Findings} findings
 * @property {string} scratch From `newScratch`.
 * @property {() => void} [rehearsed] Called when the renderer's sources are no longer needed.
 * @property {Set<string>} lookedUp The names whose look-ups are in the server's final code.
 * @property {Set<string>} named The names that the app's own server code may read from `process.env`.
 */
/** @typedef {Omit<Build, "dir"> & Parts & { isFromFile(name: string): boolean }} App */

/**
 * Throws a `Problem` if the output is not what `output` says.
 * @param {Omit<Build, "dir"> & Parts} parts
 * @param {Output} output
 */
function finish(parts, output) {
  const filed = new Set(parts.envFiles.flatMap((file) => [...readEntries(file).keys()]));
  /** @type {App} */
  const app = { ...parts, isFromFile: (name) => filed.has(name) };
  const { findings, prefixes } = app;
  const { dir, server, base } = output;
  for (const name of [".", ...(server?.entries ?? [])]) {
    if (fs.existsSync(path.join(dir, name))) continue;
    const message = `${app.bundler} did not write ${findings.relative(path.join(dir, name))}`;
    throw new Problem(message, "check that this version is one that unbake supports");
  }
  fs.rmSync(path.join(dir, ".unbake"), { recursive: true, force: true });

  const assets = output.assets ?? server?.public ?? "";
  for (const names of [findings.hashed, findings.chunks]) {
    const inside = [...names].map((name) => path.posix.join(assets, name));
    names.clear();
    inside.forEach((name) => names.add(name));
  }
  // The server says itself which private variables it lacks, and the app's own reads are its own.
  for (const name of new Set([...app.named, ...app.lookedUp])) {
    const isPublic = hasPrefix(name, prefixes);
    if (isPublic && !findings.reads.has(name)) findings.describe(name);
    if (!isPublic || !findings.reads.has(name)) findings.optional.add(name);
  }

  const { prerendered, warnings } = keepPages(app, output);
  app.rehearsed?.();
  if (server) equip(app, { ...output, server }, prerendered);
  else write(path.join(dir, assets, ENV_FILE), `${findings.code.provide()}\n`);
  if (server || fs.existsSync(path.join(dir, STORE))) {
    const names = server ? ["preload", "check", "render"] : ["render"];
    carry(
      dir,
      names.map((name) => `server/${name}.cjs`),
    );
  }
  const described = server && { env: [], ...server, entries: undefined };
  findings.report({
    ...app,
    dir,
    warnings: [...(app.warnings ?? []), ...warnings],
    manifest: { ...app.manifest, fixedBase: base, server: described, prerendered },
  });
  session.complete(dir);
}

/**
 * Has a server's entries load our code, and stores what that needs.
 * @param {App} app
 * @param {Output & { server: Server }} output
 * @param {Prerendered | undefined} prerendered
 */
function equip(app, output, prerendered) {
  const { findings, defines } = app;
  const { dir, server, base } = output;
  fixCompiledIn(app, output);
  for (const name of server.entries) {
    const file = path.join(dir, name);
    const way = path.posix.relative(path.posix.dirname(name), START);
    const target = JSON.stringify(way.startsWith("../") ? way : `./${way}`);
    const text = fs.readFileSync(file, "utf8");
    const isModule =
      !name.endsWith(".cjs") && /^\s*(import\b[^(]|export\b)|;export\s*\{/m.test(text);
    const line = isModule ? `import ${target};` : `require(${target});`;
    fs.writeFileSync(
      file,
      text.replace(/^(#!.*\n)?((["'])use strict\3;)?/, (start) => start + line),
    );
  }

  const { vars } = findings.summary({ ...app, dir }).manifest;
  const { injected } = session.settings();
  const withheld = [...app.lookedUp].filter(
    (it) => defines.env[it] !== undefined && !vars[it]?.default && !injected.includes(it),
  );
  /** @param {RegExp} pattern */
  const publicFiles = (pattern) =>
    filesIn(path.join(dir, server.public), pattern).map((it) => slashed(path.relative(dir, it)));
  /** @type {Settings} */
  const settings = {
    global: findings.code.global,
    base,
    entry: server.entries[0],
    marked: publicFiles(/\.m?js$/).filter((name) => {
      const script = readText(path.join(dir, name));
      return script.includes(STATE_MARK) || hasPrecacheList(script);
    }),
    ngsw: publicFiles(/^ngsw\.json$/),
    withheld: Object.fromEntries(withheld.map((it) => [it, it in (prerendered?.vars ?? {})])),
    instead: output.instead,
  };
  write(path.join(dir, ".unbake/server.json"), JSON.stringify(settings));
}

/**
 * Names the values that a config or a plugin has put into the server's code. The binary searches
 * what browsers get.
 * @param {App} app
 * @param {Output & { server: Server }} output
 */
function fixCompiledIn({ findings, defines, prefixes, isFromFile }, output) {
  const { dir, server, overridden, pageCopies } = output;
  const declared = session.standIns();
  const values = Object.entries(defines.env).filter(
    ([name, value = ""]) =>
      (isFromFile(name) || hasPrefix(name, prefixes) || name in declared) &&
      isDistinctive(value) &&
      !overridden?.includes(name),
  );
  if (values.length === 0) return;
  const skipped = [path.join(dir, server.public), path.join(dir, ".unbake")];
  const enters = (/** @type {string} */ it) =>
    !skipped.includes(it) && !it.endsWith("node_modules") && !pageCopies?.test(it);
  /** @type {string[] | undefined} */
  let sources;
  for (const file of filesIn(dir, /\.[cm]?js$/, enters)) {
    const text = readText(file);
    for (const [name, value = ""] of values.filter(([, it = ""]) => text.includes(it))) {
      sources ??= [...findings.sources].filter((it) => path.isAbsolute(it)).map(readText);
      if (sources.some((source) => source.includes(value))) continue;
      findings.fix(name, `its value is compiled into ${findings.relative(file)}`, false);
    }
  }
}

module.exports = { finish };
