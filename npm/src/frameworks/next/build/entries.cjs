// Makes a build's server load our code however it is started, and adds what we need to standalone
// output.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { CODE } = require("../../../core/carry.cjs");
const { isInside, readText, slashed, write } = require("../../../core/files.cjs");
const { MODULES } = require("../replay/routes.cjs");
const { readNotes } = require("./plan.cjs");

/** @import { Recorded } from "../replay/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

const PRELOAD = `${CODE}/frameworks/next/server/preload.cjs`;

/** @param {string} dir */
function loadFromInstrumentation(dir) {
  // Add no new line, so that the source map stays right.
  const file = path.join(dir, "server/instrumentation.js");
  const load = `require("../${PRELOAD}").ensureConfigured();`;
  write(
    file,
    readText(file).replace(/^("use strict";)?/, (directive) => directive + load),
  );
}

/**
 * The root of file tracing. Standalone output mirrors a part of this folder.
 * @param {Capture} capture
 */
const tracedFolder = ({ root, real }) => path.resolve(root, real.outputFileTracingRoot || "");

/** @type {(capture: Capture, plan: Plan) => string} The project's folder in standalone output. */
const standaloneApp = (capture, plan) =>
  path.join(plan.dir, "standalone", path.relative(tracedFolder(capture), capture.root));

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Recorded} recorded
 */
function addToStandalone(capture, plan, recorded) {
  const { next, root, real, base } = capture;
  const app = standaloneApp(capture, plan);
  const copy = path.join(app, real.distDir);
  fs.cpSync(path.join(plan.dir, ".unbake"), path.join(copy, ".unbake"), { recursive: true });
  const server = path.join(app, "server.js");
  if (base) {
    const withBasePath = [
      path.join(real.distDir, "routes-manifest.json"),
      ...Object.keys(base.places.uses),
    ];
    for (const name of withBasePath.filter((it) => fs.existsSync(path.join(app, it)))) {
      fs.copyFileSync(path.join(root, name), path.join(app, name));
    }
    base.places.replaceSentinelsIn(server);
  }
  write(
    path.join(copy, "server/instrumentation.js"),
    readText(path.join(plan.dir, "server/instrumentation.js")),
  );
  const load = `require(${JSON.stringify(`./${slashed(path.join(real.distDir, PRELOAD))}`)})`;
  // Put ours before this line. By then `require` is defined, even if server.js is an ES module.
  write(
    server,
    readText(server).replace(/^require\('next'\)/m, (line) => `${load}\n${line}`),
  );

  const ofConfig = new Set(
    recorded.config ? MODULES.map((it) => require.cache[require.resolve(`${next}/${it}`)]) : [],
  );
  for (const module of ofConfig) module?.children.forEach((it) => ofConfig.add(it));
  const modules = [
    ...[...ofConfig].flatMap((it) => it?.filename ?? []),
    ...(recorded.pages ? readNotes("modules").flat() : []),
  ];
  addModules(modules, tracedFolder(capture), path.join(plan.dir, "standalone"));
}

/**
 * Adds to standalone output the modules that rendering needs, and serving does not.
 * @param {string[]} modules
 * @param {string} traced The folder that `standalone` is a part of.
 * @param {string} standalone
 */
function addModules(modules, traced, standalone) {
  const files = new Set(modules.filter((it) => isInside(it, traced) && !/@next[\\/]swc/.test(it)));
  const inCopy = (/** @type {string} */ file) => path.join(standalone, path.relative(traced, file));
  /** @type {Set<string>} Each `node_modules` or scope folder that holds one of the files. */
  const folders = new Set();
  for (const file of files) {
    if (!fs.existsSync(inCopy(file)) && fs.existsSync(file))
      fs.cpSync(file, inCopy(file), { dereference: true });
    for (let up = path.dirname(file); up.includes("node_modules"); up = path.dirname(up)) {
      // Node needs each package.json on the way to resolve a package's name.
      files.add(path.join(up, "package.json"));
      if (path.basename(up) === "node_modules") folders.add(up);
      if (path.basename(up) === ".pnpm") folders.add(path.join(up, "node_modules"));
    }
  }
  // pnpm keeps each package in a store, and links it to where others look for it.
  for (const folder of folders) {
    if (!isInside(folder, traced) || !fs.existsSync(folder)) continue;
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const link = path.join(folder, entry.name);
      if (entry.name.startsWith("@")) folders.add(link);
      const real = entry.isSymbolicLink() && fs.existsSync(link) && fs.realpathSync(link);
      if (!real || !files.has(path.join(real, "package.json"))) continue;
      if (fs.lstatSync(inCopy(link), { throwIfNoEntry: false })) continue;
      fs.mkdirSync(inCopy(folder), { recursive: true });
      fs.symlinkSync(path.relative(folder, real), inCopy(link), "junction");
    }
  }
}

module.exports = { addToStandalone, loadFromInstrumentation, standaloneApp, tracedFolder };
