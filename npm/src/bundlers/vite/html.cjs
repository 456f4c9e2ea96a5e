// Turns `%VITE_X%` in a page into a mark, before Vite puts the value there.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { member } = require("../../core/defines.cjs");

/** @import { EnvObject } from "../../core/defines.cjs" */
/** @import { Findings, Meaning } from "../../core/findings.cjs" */

const VARIABLE = /%(\w+)%/g;
const ASSET_TAG = String.raw`<(?:script|link|img|source|video|audio|image|use)\b`;
const ASSET_URL = new RegExp(
  String.raw`(${ASSET_TAG}(?:(?!${ASSET_TAG})[^>])*?\s(?:src|href|poster)\s*=\s*(["']))(?=(?:(?!\2).)*%\w+%)((?:(?!\2).)*)(?=\2)`,
  "gi",
);

/**
 * @param {string} html
 * @param {string} file
 * @param {object} build
 * @param {import("vite").ResolvedConfig} build.config
 * @param {EnvObject} build.metaEnv
 * @param {Findings} build.findings
 */
function markPage(html, file, { config, metaEnv, findings }) {
  const marksBase = findings.base && findings.base.prefix !== "./";

  /** @type {(text: string, key: string, start?: string) => string} */
  const mark = (text, key, start) => {
    if (key === "BASE_URL" && marksBase) return findings.mark({ is: "base-spelled" }, start);
    const read = member(metaEnv, key);
    if (!read) return text;
    findings.read(read.name, file);
    // Vite leaves the text of an unset variable in the page.
    const unset = read.fallback?.replace(/^(["'])(.*)\1$/, "$2") ?? text;
    return findings.mark({ is: "var", name: read.name, unset, or: read.or }, start);
  };

  // Vite bundles the file that a `src` or `href` names, unless that is on another host. A mark that
  // starts with `//` passes for such a URL.
  const withUrls = html.replace(ASSET_URL, (_, tag, _quote, /** @type {string} */ url) => {
    const built = url.replace(VARIABLE, (text, key) =>
      key === "BASE_URL" ? "/" : (config.env[key] ?? text),
    );
    /** @param {string} dir */
    const isIn = (dir) =>
      fs.statSync(path.join(dir, built.split(/[?#]/)[0]), { throwIfNoEntry: false })?.isFile();
    const isPublic = built.startsWith("/") && config.publicDir && isIn(config.publicDir);
    if (!isPublic && isIn(built.startsWith("/") ? config.root : path.dirname(file))) {
      for (const [, key] of url.matchAll(VARIABLE)) {
        if (!member(metaEnv, key)) continue;
        findings.read(key, file);
        findings.fix(key, `it chose a file to bundle in ${path.basename(file)}`, true);
      }
      return tag + built;
    }
    const rooted = isPublic && marksBase && url.startsWith("/");
    if (rooted) return tag + findings.mark({ is: "base-prefix" }, "//") + url.slice(1);
    return tag + url.replace(/^%(\w+)%/, (text, key) => mark(text, key, "//"));
  });
  return withUrls.replace(VARIABLE, (text, key) => mark(text, key));
}

module.exports = { markPage };
