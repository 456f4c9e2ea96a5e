// Lets the base path change at start. esbuild gets a mark as its public path. In the output, we replace
// the mark by a relative URL in imports and styles, and by a look-up elsewhere. Each replacement is as
// long as the mark, so that the source maps stay right.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { relativeUrl } = require("../../core/code.cjs");
const { filesIn } = require("../../core/files.cjs");
const { BASE_MARK, baseKind } = require("../../core/findings.cjs");
const { escapeRegExp } = require("../../core/text.cjs");

/** @import { BuildOptions } from "esbuild" */
/** @import { Findings } from "../../core/findings.cjs" */

/** Exactly as long as its replacement in a script: a name from `Capture.nameFor`, and a `+`. */
const PUBLIC_PATH = `${BASE_MARK}esbuild/`;
const MARKED = escapeRegExp(PUBLIC_PATH);

/**
 * @param {BuildOptions} options
 * @param {string} dir The output folder.
 * @param {Findings} findings
 */
function markBase(options, dir, findings) {
  const { publicPath = "" } = options;
  const kind = baseKind(publicPath, dir);
  if (kind === "never") return;
  const prefix = kind === "marked" ? publicPath.replace(/\/?$/, "/") : "./";
  findings.base = { prefix, spelled: publicPath, trailingSlash: publicPath.endsWith("/") };
  if (kind === "relative") return;
  findings.marks.set(PUBLIC_PATH, { is: "base-prefix" });
  options.publicPath = PUBLIC_PATH;
}

/** @type {(name: string) => (found: string, quote: string) => string} */
const relativeTo = (name) => (found, quote) =>
  (quote + relativeUrl(name, "")).padStart(found.length);

/** @type {(text: string, name: string) => string} */
const baseInStyles = (text, name) =>
  text.replace(new RegExp(`(["']?)${MARKED}`, "g"), relativeTo(name));

/**
 * @param {string} text
 * @param {{ name: string }} script
 * @param {string} prefix The name of the JavaScript variable that holds the base path.
 */
const baseInScript = (text, { name }, prefix) =>
  text
    .replace(
      new RegExp(String.raw`(?="${MARKED})(?<=\b(?:from|import)\s*(?:\(\s*)?)(")${MARKED}`, "g"),
      relativeTo(name),
    )
    .replace(new RegExp(`(?<!\\\\)"${MARKED}`, "g"), `${prefix}+"`)
    .replace(new RegExp(`(?<=sourceMappingURL=)${MARKED}`), relativeUrl(name, ""));

/**
 * A build script writes its own pages. This marks the base path in their links to the output's files.
 * @param {string} dir
 * @param {string} prefix
 */
function markPages(dir, prefix) {
  const links = new RegExp(`(?<=\\s(?:src|href)=["']?)${escapeRegExp(prefix)}([^\\s"'>?#]+)`, "gi");
  for (const page of filesIn(dir, /\.html?$/, (it) => !it.endsWith(".unbake"))) {
    const html = fs.readFileSync(page, "latin1");
    const marked = html.replace(links, (link, name) =>
      /\.(?!html?$)\w+$/.test(name) && fs.existsSync(path.join(dir, name))
        ? BASE_MARK + name
        : link,
    );
    if (marked !== html) fs.writeFileSync(page, marked, "latin1");
  }
}

module.exports = { baseInScript, baseInStyles, markBase, markPages };
