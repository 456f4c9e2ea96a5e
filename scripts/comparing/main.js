// scripts/compare: makes the three builds, crawls each deployment in turn, and reports.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { launchChromium } from "../../tests/support/browser.js";
import { binary, freePort } from "../../tests/support/commands.js";
import { defer, scoped } from "../../tests/support/scope.js";
import { buildCaptured, buildPlain } from "./builds.js";
import { crawl } from "./crawl.js";
import { differences, distinctive, misplacedValues, withoutNoise } from "./differences.js";
import { CannotCompare, HELP, readOptions } from "./options.js";
import {
  describeCost,
  describeDifferences,
  describeValues,
  section,
  warningsIn,
} from "./report.js";
import { basePathOf, publicFiles, startDeployment } from "./servers.js";

/** @import { Scope } from "../../tests/support/scope.js" */
/** @import { Build } from "./builds.js" */
/** @import { Observation } from "./crawl.js" */
/** @import { Options, Values } from "./options.js" */
/** @import { Deployment } from "./servers.js" */
/** @typedef {(deployment: Deployment) => Promise<{ seen?: Observation, log: string }>} Observe */

/**
 * Makes the function that starts a deployment, crawls it and stops it. The first crawl follows
 * links, and each later one opens the same pages. `seen` is missing if the server did not start.
 * @type {(scope: Scope, options: Options) => Promise<Observe>}
 */
async function observer(scope, options) {
  const port = await freePort();
  const browser = await launchChromium(port);
  defer(scope, () => browser.close());
  let [routes, maxPages] = [["/", ...options.pages], options.maxPages];
  return (deployment) =>
    scoped(async (scope) => {
      const { isUp, log } = await startDeployment(scope, options, deployment, port);
      if (!isUp) return { log: log() };
      const target = {
        origin: `http://127.0.0.1:${port}`,
        basePath: basePathOf(options, deployment.values),
        isStatic: !options.start,
        files: publicFiles(options, deployment.root),
      };
      const seen = await crawl(browser, target, routes, maxPages);
      [routes, maxPages] = [seen.routes, 0];
      return { seen, log: log() };
    });
}

/**
 * Starts the plain and the captured build with `values`, and prints how they differ.
 * @param {Observe} observe
 * @param {Options} options
 * @param {{ title: string, values: Values, plain: Build, captured: Build, earlier?: Observation }} round
 *   `earlier` is the plain build with the other values, to tell what the values change.
 */
async function compareStarts(observe, options, { title, values, plain, captured, earlier }) {
  const observePlain = async () => {
    const { seen, log } = await observe({ root: plain.root, isCaptured: false, values });
    if (!seen) throw new CannotCompare(`the server does not start without unbake:\n${log}`);
    return { seen, log };
  };
  const expected = await observePlain();
  const actual = await observe({ root: captured.root, isCaptured: true, values });
  fs.writeFileSync(`${plain.root}.captured-start.log`, actual.log);

  const words = distinctive([options.first, options.second]);
  const [found, changes] = [actual.seen, earlier].map((it) =>
    it ? differences(expected.seen, it, words) : [],
  );
  // This load comes last, so a clock that ticked between the other two has ticked here too.
  const needsNoise = found.length + changes.length > 0;
  const noise = needsNoise ? differences(expected.seen, (await observePlain()).seen, words) : [];
  const real = withoutNoise(found, noise, words);
  if (actual.seen && earlier) real.push(...misplacedValues(expected.seen, actual.seen, options));
  section(
    title,
    actual.seen
      ? describeDifferences(real, found.length > 0 ? noise : [])
      : ["The captured build did not start:", ...actual.log.trimEnd().split("\n")],
  );
  return {
    isEqual: Boolean(actual.seen) && real.length === 0,
    warnings: warningsIn(actual.log, expected.log),
    changes: withoutNoise(changes, noise, words),
    plain: expected.seen,
    captured: actual.seen,
  };
}

/** @type {(scope: Scope, options: Options) => Promise<boolean>} */
async function compare(scope, options) {
  const { first, second, keep } = options;
  const work = keep ?? fs.mkdtempSync(path.join(os.tmpdir(), "unbake-compare-"));
  if (keep) fs.mkdirSync(keep, { recursive: true });
  else defer(scope, () => fs.rmSync(work, { recursive: true, force: true }));

  console.error("Building without unbake, with each set of values");
  const plain = await buildPlain(options, first, path.join(work, "plain-first"));
  const rebuild = await buildPlain(options, second, path.join(work, "plain-second"));
  if (options.onlyPlain) return true;
  console.error("Building with unbake");
  const captured = await buildCaptured(options, path.join(work, "captured"));
  if (!captured.succeeded) {
    section("`unbake build` failed", captured.log.trimEnd().split("\n").slice(-40));
    return false;
  }

  console.error("Crawling");
  const observe = await observer(scope, options);
  const own = await compareStarts(observe, options, {
    title: "With the build's own values",
    values: first,
    plain,
    captured,
  });
  const changed = await compareStarts(observe, options, {
    title: "With the second values, against a rebuild",
    values: second,
    plain: rebuild,
    captured,
    earlier: own.plain,
  });
  const { changes } = changed;
  section(
    "What the values change",
    describeValues(options, changes, changed.plain, changed.captured),
  );
  for (const [when, lines] of Object.entries({
    "at the build": warningsIn(captured.log, plain.log + rebuild.log),
    "at the start with the build's own values": own.warnings,
    "at the start with the second values": changed.warnings,
  })) {
    section(`unbake's warnings ${when}`, lines.length > 0 ? lines : ["None."]);
  }
  section("Cost", describeCost({ "plain build": plain, rebuild, "captured build": captured }));

  const isEqual = own.isEqual && changed.isEqual;
  const { routes, bodies } = changed.plain;
  const extent = `${routes.length} pages opened, ${bodies.size} responses read`;
  section(`${isEqual ? "Equal" : "Not equal"} (${extent})`, [
    ...(changes.length === 0
      ? ["The values made no visible difference, so this shows only whether unbake does harm."]
      : []),
  ]);
  return isEqual;
}

try {
  const options = readOptions(process.argv.slice(2));
  if (!options) console.log(HELP);
  else if (!fs.existsSync(binary) && !options.onlyPlain) {
    throw new CannotCompare(`there is no ${binary}: run \`cargo build\`, or set UNBAKE_BINARY`);
  } else process.exitCode = (await scoped((scope) => compare(scope, options))) ? 0 : 1;
} catch (error) {
  console.error("error:", error instanceof CannotCompare ? error.message : error);
  process.exitCode = 2;
}
