// The process that runs `next build`: plans the capture, lets Next.js work, and reports.
"use strict";

const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { Problem } = require("../../../core/problem.cjs");
const { shell } = require("../../../core/session.cjs");
const trace = require("../../../core/trace/index.cjs");
const { log, timed } = require("../../../core/verbose.cjs");
const { isPublic } = require("../server/names.cjs");
const { Capture, LATE_NAMES } = require("./capture.cjs");
const { finish } = require("./finish.cjs");
const { openFolder, writeNote, writePlan } = require("./plan.cjs");
const { refusal } = require("./refusal.cjs");
const { checkHooks, checkVersion, unsupported } = require("./relied-on.cjs");
const { loadAndNote } = require("./routes.cjs");
const { findInOutput } = require("./sources.cjs");
const { keepModules } = require("./static-pages.cjs");

/** @import { Hook } from "./plan.cjs" */

/** @type {Capture | undefined} */
let capture;

/**
 * @param {Hook} hook
 * @param {string} root
 * @param {unknown[]} rest
 */
async function build({ original, next }, root, ...rest) {
  if (rest.some((it) => it === "compile" || it === "generate" || it === "generate-env")) {
    throw refusal(
      "cannot capture a build that is split with `--experimental-build-mode`",
      "leave the flag out: a captured build gets its values at start",
    );
  }
  checkVersion(next);
  openFolder();
  log(`attached to Next.js in ${root}`);
  const own = new Capture(next, root);
  await timed("observing next.config", () => own.readProject());
  log(`next.config reads ${[...own.config.reads].join(", ") || "no variable"}`);
  capture = own;
  const result = await original(root, ...rest);
  if (!own.plan) throw unsupported(next, "its build no longer loads routes where we expect");
  checkHooks(next);
  const { plan } = own;
  await timed("recording and rehearsing a start", () => finish(own, plan)).catch((error) => {
    fs.rmSync(path.join(plan.dir, ".unbake"), { recursive: true, force: true });
    if (!(error instanceof Problem)) throw error;
    throw unsupported(next, `its pages cannot be rendered again (${error.message})`);
  });
  return result;
}

/**
 * Makes the plan. This is the first call in which we see the config as Next.js has loaded it.
 * @param {Hook} hook
 * @param {any} config
 */
async function loadCustomRoutes({ original }, config) {
  const own = capture;
  if (!own || own.real) return original(config);
  const { loaded, given } = await own.config.withRequestsCached(() =>
    loadAndNote(original, config),
  );
  writePlan(own.makePlan(config, given, loaded));
  // The plan says what the config does with each variable that its copy has read.
  trace.explain(
    ({ name, isGuess }) => own.config.reads.has(name) || (isGuess === true && isPublic(name)),
  );
  return loaded;
}

/**
 * Compiles again if the browser's code reads a name that we did not know of.
 * @param {Hook} hook
 * @param {unknown[]} parameters
 */
async function compile({ original }, ...parameters) {
  const result = await original(...parameters);
  const plan = capture?.plan;
  if (!plan) return result;
  writeNote("compiled", true);
  // This cannot be done earlier: Next.js first deletes the previous build, and retries until it is
  // gone.
  keepModules(plan.dir);
  const chunks = path.join(plan.dir, "static");
  const read = findInOutput(chunks, (code) => code.match(/(?<=\.env\??\.)NEXT_PUBLIC_\w+/g));
  const missed = [...read].filter(
    (name) => !plan.names[name] && !capture?.real.env?.[name] && !plan.baked.includes(name),
  );
  if (missed.length === 0) {
    // Pages must be prerendered with the real base path, so replace the sentinel in the code now.
    // The manifests come later, since Next.js still adds to them.
    capture?.base?.places.replaceSentinels(plan.dir, /\.([cm]?js|css|map)$/);
    return result;
  }

  await result.shutdownPromise;
  return startOver(missed);
}

/**
 * Ends this process with a new run of the same command: Turbopack compiles only once in a process.
 * @param {string[]} missed
 */
function startOver(missed) {
  const cause = `a dependency reads ${missed.join(", ")}`;
  if (process.env[LATE_NAMES] || path.basename(process.argv[1]) !== "next") {
    throw refusal(`${cause}, which the project never names`, "declare it in unbake.toml");
  }
  console.log(
    `unbake: compiling again, as ${cause}. To save that time, declare it in unbake.toml.`,
  );
  // Wait for the exit, when Next.js has released its lock on the build's folder.
  process.on("exit", () => {
    const env = { ...shell, [LATE_NAMES]: missed.join() };
    const command = [...process.execArgv, ...process.argv.slice(1)];
    process.exitCode = spawnSync(process.execPath, command, { env, stdio: "inherit" }).status ?? 1;
  });
  process.exit();
}

module.exports = { build, compile, loadCustomRoutes };
