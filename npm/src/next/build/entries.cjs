// Has a build's server load our code however it is started, and completes standalone output.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { MODULES } = require("../replay/routes.cjs");
const { slashed } = require("../server/internals.cjs");
const { told } = require("./plan.cjs");
const { addModules } = require("./record-files.cjs");
const { readText, write } = require("./sources.cjs");

/** @import { Recorded } from "../replay/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

const PRELOAD = ".unbake/next/server/preload.cjs";

/** @param {string} dir */
function loadFromInstrumentation(dir) {
  // On the first line, which moves no line of a source map.
  const file = path.join(dir, "server/instrumentation.js");
  const load = `require("../${PRELOAD}").ensureConfigured();`;
  write(
    file,
    readText(file).replace(/^("use strict";)?/, (directive) => directive + load),
  );
}

/** @param {Capture} capture The folder that standalone output is a part of. */
const tracedFolder = ({ root, real }) => path.resolve(root, real.outputFileTracingRoot || "");

/** @type {(capture: Capture, plan: Plan) => string} The project's folder in standalone output. */
const standaloneApp = (capture, plan) =>
  path.join(plan.dir, "standalone", path.relative(tracedFolder(capture), capture.root));

/**
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Recorded} recorded
 */
function equipStandalone(capture, plan, recorded) {
  const { next, root, real, base } = capture;
  const app = standaloneApp(capture, plan);
  const copy = path.join(app, real.distDir);
  fs.cpSync(path.join(plan.dir, ".unbake"), path.join(copy, ".unbake"), { recursive: true });
  const server = path.join(app, "server.js");
  if (base) {
    const settled = [
      path.join(real.distDir, "routes-manifest.json"),
      ...Object.keys(base.places.uses),
    ];
    for (const name of settled.filter((it) => fs.existsSync(path.join(app, it)))) {
      fs.copyFileSync(path.join(root, name), path.join(app, name));
    }
    base.places.settleFile(server);
  }
  write(
    path.join(copy, "server/instrumentation.js"),
    readText(path.join(plan.dir, "server/instrumentation.js")),
  );
  const load = `require(${JSON.stringify(`./${slashed(path.join(real.distDir, PRELOAD))}`)})`;
  // `require` exists by this line also when the file is a module.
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
    ...(recorded.pages ? told("modules").flat() : []),
  ];
  addModules(modules, tracedFolder(capture), path.join(plan.dir, "standalone"));
}

module.exports = { equipStandalone, loadFromInstrumentation, standaloneApp, tracedFolder };
