// Checks that the bundler has the internals that we use. If a new release has dropped one, the build
// must fail: otherwise it would ship with the build's values compiled in, and nobody would know.
"use strict";

/** @type {(tool: string, missing: string[]) => Error} */
const unsupported = (tool, missing) =>
  new Error(
    `unbake cannot capture ${tool}: it has no ${missing.map((it) => `\`${it}\``).join(", no ")}.\n` +
      "Upgrade unbake, or use a release of that tool which `unbake build` supports.",
  );

/**
 * @param {{ name: string, reliedOn: string[] }} tool
 * @param {Record<string, unknown>} roots The objects at hand, such as `{ compiler }`. Paths in
 *   `reliedOn` that start with another object are checked by another call.
 */
function check({ name, reliedOn }, roots) {
  /** @param {string} path */
  const valueOf = (path) => path.split(".").reduce((outer, key) => outer?.[key], Object(roots));
  const missing = reliedOn.filter((it) => it.split(".")[0] in roots && valueOf(it) === undefined);
  if (missing.length > 0) throw unsupported(name, missing);
}

module.exports = { check, unsupported };
