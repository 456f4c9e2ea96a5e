// A build that runs code of ours at start carries that code, so that no later release can break it.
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

/** For code that is carried: the folder of the build that carries it. */
const carrier = () => path.resolve(SOURCES, "../..");

module.exports = { CODE, carrier, carry };
