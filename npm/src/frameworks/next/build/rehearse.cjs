// Rehearses a start at the end of the build, in a copy of what will be deployed. That shows whether
// our server code works with this Next.js, whether a needed file was left behind, and which secrets
// each page needs.
"use strict";

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { CODE } = require("../../../core/carry.cjs");
const { isInside, write } = require("../../../core/files.cjs");
const { Problem, some } = require("../../../core/problem.cjs");
const { trySecrets } = require("../../../server/build/try-secrets.cjs");
const { runChild } = require("../../../server/child.cjs");
const { filesOf } = require("../../../server/replay/record-files.cjs");
const { standaloneApp } = require("./entries.cjs");
const { unsupported } = require("./relied-on.cjs");

/** @import { Rehearsal } from "../replay/main.cjs" */
/** @import { Recorded, RecordedPages } from "../replay/types.js" */
/** @import { Env } from "../server/types.js" */
/** @import { Capture } from "./capture.cjs" */
/** @import { Plan } from "./plan.cjs" */

/**
 * Copies a folder into another. Files become hard links where they can, which takes far less time.
 * @type {(from: string, to: string) => void}
 */
function linkTree(from, to) {
  fs.mkdirSync(to, { recursive: true });
  for (const entry of fs.existsSync(from) ? fs.readdirSync(from, { withFileTypes: true }) : []) {
    const [source, target] = [from, to].map((it) => path.join(it, entry.name));
    if (entry.isDirectory()) linkTree(source, target);
    else if (fs.lstatSync(target, { throwIfNoEntry: false })) continue;
    else if (entry.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(source), target, "junction");
    else {
      try {
        fs.linkSync(source, target);
      } catch {
        fs.copyFileSync(source, target);
      }
    }
  }
}

/**
 * Copies standalone output into the folder `away`. Other output is started in its project. `given`
 * lists the files with credentials, which the user must deploy.
 * @type {(capture: Capture, plan: Plan, away: string, given: string[]) => string} The build's
 *   folder there.
 */
function deploy(capture, plan, away, given) {
  const { root, real } = capture;
  const [standalone, own] = [path.join(plan.dir, "standalone"), standaloneApp(capture, plan)];
  // An app may keep Next.js itself out of that output, and install it where it is deployed.
  const hasNext = fs.existsSync(
    path.join(own, path.relative(root, capture.next), "server/lib/start-server.js"),
  );
  if (real.output !== "standalone" || !hasNext) return plan.dir;
  const app = path.join(away, path.relative(standalone, own));
  linkTree(standalone, away);
  linkTree(path.join(root, "public"), path.join(app, "public"));
  for (const name of given) {
    const file = path.resolve(app, name);
    if (!isInside(file, away) || fs.existsSync(file)) continue;
    write(file, fs.readFileSync(path.resolve(root, name)));
  }
  return path.join(app, real.distDir);
}

/**
 * Notes in `recorded` what each route needs. Throws if this Next.js does not take our values.
 * @param {Capture} capture
 * @param {Plan} plan
 * @param {Pick<RecordedPages, "routes">} built
 * @param {object} app
 * @param {Recorded} app.recorded
 * @param {Map<string, Set<string>>} app.reach The ids of the routes, by variable.
 * @param {Env} app.env The build's variables.
 * @returns {string[]} Warnings.
 */
function rehearse(capture, plan, { routes }, { recorded, reach, env: ofBuild }) {
  const away = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "unbake-rehearsal-")));
  // pnpm's scripts set NODE_PATH, through which the copy would find the project's packages.
  const env = { ...ofBuild, NODE_PATH: undefined };
  try {
    const dir = deploy(
      capture,
      plan,
      away,
      recorded.pages ? filesOf(recorded.pages.files).live : [],
    );
    const script = path.join(dir, CODE, "frameworks/next/replay/main.cjs");
    /** @type {(ids: string[], absent: string[]) => Rehearsal} */
    const render = (ids, absent) => {
      const without = Object.fromEntries(absent.map((name) => [name, undefined]));
      return runChild(script, { ...env, ...without }, { rehearse: ids });
    };
    const reached = [...new Set([...reach.values()].flatMap((ids) => [...ids]))];
    const tried = capture.base ? Object.keys(routes) : reached;
    const { texts, failures } = recorded.pages ? render(tried, []) : { texts: {}, failures: {} };

    const secrets = [...reach.keys()].filter((name) => recorded.seen[name]?.isStandIn);
    /** @param {string} id */
    const secretsOf = (id) => secrets.filter((name) => reach.get(name)?.has(id));
    const needs = trySecrets({ usual: texts, secretsOf, render: (...it) => render(...it).texts });
    for (const [id, names] of needs) routes[id].needs = names;
    // A route that failed here may work once deployed. It was never tried with dummies, so assume
    // that it needs all its secrets.
    for (const id of Object.keys(failures)) {
      Object.assign(routes[id], { failsOutsideBuild: true, needs: secretsOf(id) });
    }

    const warnings = [...new Set(Object.values(failures))].map((cause) => {
      const ids = Object.keys(failures).filter((id) => failures[id] === cause);
      const names = some(ids.map((id) => routes[id].name));
      return `a start with other values may stop, as ${names} could not be rendered again: ${cause}`;
    });
    return [...warnings, ...tryServer(capture.next, { dir, routes }, env)];
  } finally {
    fs.rmSync(away, { recursive: true, force: true });
  }
}

/** @type {(next: string, task: import("./try-server.cjs").Task, env: Env) => string[]} */
function tryServer(next, task, env) {
  // Next.js keeps this folder from build to build, and the trial's cache must be the only one in it.
  const clear = () =>
    fs.rmSync(path.join(task.dir, "cache/unbake"), { recursive: true, force: true });
  const direct = { ...env, NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" };
  let fault;
  try {
    clear();
    ({ fault } = runChild(require.resolve("./try-server.cjs"), direct, task));
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    return [`cannot tell whether the server takes new values, as it fails here: ${error.message}`];
  } finally {
    clear();
  }
  if (fault) throw unsupported(next, fault);
  return [];
}

module.exports = { rehearse };
