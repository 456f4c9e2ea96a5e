// Stops a build at once if its tool is older than the `oldest` in the tool's frameworks/ID.json. Each
// adapter asks when it knows that an app is being built, so an old tool may still build a library, or
// merely be installed. The binary warns of releases that are too new (src/capture/supported.rs).
"use strict";

const fs = require("node:fs");
const { frameworks } = require("./frameworks.cjs");
const session = require("./session.cjs");

const WITH_PLACEHOLDERS =
  "or build without unbake, with placeholders as values (`API_URL=BAKED_API_URL`), then run `unbake serve --placeholder 'BAKED_{name}'`";

/** @type {(version: string, other: string) => boolean} */
function isOlder(version, other) {
  const own = version.split(".").map((it) => parseInt(it));
  const differences = other.split(".").map((it, at) => (own[at] ?? 0) - parseInt(it));
  return (differences.find((it) => it !== 0) ?? 0) < 0;
}

/**
 * Ends this process if `label` names a release that is too old.
 * @param {string} label Names and versions, such as `Nuxt 3.17.0` or `Rsbuild 1.0.1, Rspack 1.0.4`.
 */
function refuseOldRelease(label) {
  for (const release of label.split(", ")) {
    const [, name, version] = /^(.+) (\d\S*)$/.exec(release) ?? [];
    const { oldest } = frameworks().find(([, it]) => it.name === name)?.[1] ?? {};
    if (!oldest || !isOlder(version, oldest)) continue;
    stopBuild({
      message: `cannot capture ${release}: ${oldest} is the oldest release that unbake supports`,
      hint: `upgrade to ${name} ${oldest} or later\n${WITH_PLACEHOLDERS}`,
    });
  }
}

/**
 * Ends this process with an error, so that nobody waits for a build that will be refused.
 * @param {{ message: string, hint: string }} refusal Each line of `hint` is one hint.
 */
function stopBuild({ message, hint }) {
  fs.writeSync(2, `error: ${message}\n |\n${hint.replace(/^/gm, " = hint: ")}\n`);
  // The build command may ignore this process's status.
  if (process.env.UNBAKE_CAPTURE) session.refuse(session.folder, message, hint);
  process.exit(1);
}

module.exports = { isOlder, refuseOldRelease, stopBuild };
