// A release that lacks something that we use must fail its build, and not ship old values.
"use strict";

/** @type {(tool: string, missing: string[]) => Error} */
const unsupported = (tool, missing) =>
  new Error(
    `unbake cannot capture ${tool}: it has no ${missing.map((it) => `\`${it}\``).join(", no ")}.\n` +
      "Upgrade unbake, or use a release of that tool which `unbake build` supports.",
  );

/**
 * @param {{ name: string, reliedOn: string[] }} tool
 * @param {Record<string, unknown>} roots Only the paths that start with one of these are checked.
 */
function check({ name, reliedOn }, roots) {
  /** @param {string} path */
  const valueOf = (path) => path.split(".").reduce((outer, key) => outer?.[key], Object(roots));
  const missing = reliedOn.filter((it) => it.split(".")[0] in roots && valueOf(it) === undefined);
  if (missing.length > 0) throw unsupported(name, missing);
}

module.exports = { check, unsupported };
