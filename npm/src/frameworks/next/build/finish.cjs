// After Next.js has written its output: adds what a start needs, and reports to the binary.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { CODE } = require("../../../core/carry.cjs");
const { ENV_FILE, STATE_MARK } = require("../../../core/code.cjs");
const { filesIn, readJson, slashed, write } = require("../../../core/files.cjs");
const session = require("../../../core/session.cjs");
const { sha256 } = require("../../../core/values.cjs");
const { injector, lookedUp, startScript } = require("../server/browser.cjs");
const { SERVER_READS } = require("../server/function-text.cjs");
const { standaloneApp } = require("./entries.cjs");
const { storeServer } = require("./store-server.cjs");
const { frozenPages } = require("./frozen-pages.cjs");
const { readNotes } = require("./plan.cjs");
const { findInOutput } = require("./sources.cjs");
const { summarize } = require("./variables.cjs");

/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

/**
 * The revision of the code that a server's build carries. For a build without one, the binary loads
 * static-page-guard.mjs.
 */
const SERVER_REVISION = 4;
/** The manifest's `server`: how the build is started. */
const SERVER = {
  command: ["node", "server.js"],
  env: ["HOSTNAME=0.0.0.0"],
  code: `${CODE}/frameworks/next/server`,
};

/**
 * @param {Capture} capture
 * @param {Plan} plan
 */
async function finish(capture, plan) {
  const { real, root } = capture;
  const script = startScript(plan.global);
  const startFile = `static/chunks/unbake-${sha256(script).slice(0, 16)}.js`;
  const prefix = (real.assetPrefix || real.basePath).replace(/\/$/, "");
  const page = { global: plan.global, startUrl: `${prefix}/_next/${startFile}` };
  const shipped = findInOutput(path.join(plan.dir, "static"), lookedUp);
  /** @type {Record<string, unknown>} */
  const details = { basePath: plan.basePath };
  /** @type {string[]} */
  let hashed = [];

  if (plan.isExport) {
    const site = readJson(path.join(plan.dir, "export-detail.json")).outDirectory;
    write(path.join(site, "_next", startFile), script);
    write(path.join(site, ENV_FILE), capture.findings.code.provide());
    const inject = injector(page, STATE_MARK);
    for (const file of filesIn(site, /\.html$/)) {
      const changed = inject(fs.readFileSync(file, "utf8"));
      if (changed) fs.writeFileSync(file, changed);
    }
    hashed = filesIn(path.join(site, "_next/static"), /./).map((it) =>
      slashed(path.relative(site, it)),
    );
    details.export = slashed(path.relative(plan.dir, site));
    details.frozenPages = frozenPages(capture, plan);
  }
  const read = plan.isExport
    ? []
    : findInOutput(path.join(plan.dir, "server"), (code) => code.match(SERVER_READS));
  const compiledIn = [...read].filter((name) => name in plan.names).sort();
  const summary = summarize(capture, plan, shipped, compiledIn);
  /** @type {Partial<Awaited<ReturnType<typeof storeServer>>>} */
  let stored = {};
  if (!plan.isExport) {
    write(path.join(plan.dir, startFile), script);
    const shippedKeys = Object.keys(capture.derived).filter((key) => shipped.has(key));
    const pages = Object.keys(readJson(path.join(plan.dir, "build-manifest.json")).pages);
    const hasPagesRouter = pages.some((it) => !it.startsWith("/_"));
    const settings = { ...page, shippedKeys, compiledIn, hasPagesRouter };
    stored = await storeServer(capture, plan, settings, summary.manifest.vars);
    const written = readNotes("file").flatMap(([use, file]) =>
      use === "writeFile" ? path.relative(root, file) : [],
    );
    const changing = [...written.map(slashed), ...Object.keys(capture.base?.places.uses ?? {})];
    details.madeAgain = [...new Set(changing)].filter((name) => name.startsWith("public/"));
    details.revision = SERVER_REVISION;
    const { name, spelling } = capture.base ?? {};
    details.baseVariable = name && { name, spelling };
    if (real.output === "standalone") {
      const copy = path.join(standaloneApp(capture, plan), real.distDir);
      details.standalone = slashed(path.relative(plan.dir, copy));
    }
  }

  session.report({
    ...summary,
    // The binary need not insert data blocks: an export's pages have theirs, and a server adds its
    // own.
    global: undefined,
    warnings: stored.warnings ?? [],
    manifest: {
      ...{ ...summary.manifest, marks: [], hashed, next: details },
      ...(!plan.isExport && { server: SERVER, prerendered: stored.prerendered }),
    },
  });
  session.complete(plan.dir);
}

module.exports = { finish };
