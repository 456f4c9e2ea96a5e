// A build that runs our code at start carries its own copy of that code, so that no later release
// of unbake can break it.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { filesIn, write } = require("./files.cjs");

/** Inside a build. The layout below it is that of `npm/src`. */
const CODE = ".unbake/code";
const SOURCES = path.dirname(__dirname);
const IMPORTS = /(?<=(?:\brequire(?:\.resolve)?\(|^import (?:[^";]* from )?)")\.\.?\/[^"]+/gm;

/**
 * Copies some of our code into a build, with all that it requires by a literal relative path.
 * @param {string} dir The build's folder.
 * @param {string[]} entries Files or folders, as named inside `npm/src`.
 */
function carry(dir, entries) {
  const named = entries.map((name) => path.join(SOURCES, name));
  const files = new Set(
    named.flatMap((it) => (fs.statSync(it).isFile() ? it : filesIn(it, /\.([cm]js|json)$/))),
  );
  for (const file of files) {
    const text = fs.readFileSync(file, "utf8");
    write(path.join(dir, CODE, path.relative(SOURCES, file)), text);
    for (const request of text.match(IMPORTS) ?? []) files.add(path.resolve(file, "..", request));
  }
}

/**
 * Only for carried code: the folder with the manifest. That is `.unbake`, or a site's
 * `FOLDER.unbake`.
 */
const ownFolder = () => path.dirname(SOURCES);

/**
 * Only for carried code: the build's folder. If the code is beside a site, the binary passes the
 * site's folder in UNBAKE_SITE.
 */
const buildFolder = () =>
  path.basename(ownFolder()) === ".unbake"
    ? path.dirname(ownFolder())
    : String(process.env.UNBAKE_SITE);

module.exports = { CODE, buildFolder, carry, ownFolder };
