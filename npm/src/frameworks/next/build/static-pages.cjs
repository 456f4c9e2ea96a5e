// Next.js drops the module of a Pages Router page once it has its HTML. We keep it, so that a start
// can render the page again.
"use strict";

const fs = require("node:fs");
const path = require("node:path");

/** @import { Hook } from "./plan.cjs" */

/** @param {string} dir The build's folder. */
function keepModules(dir) {
  const { unlink } = fs.promises;
  const pages = path.join(dir, "server/pages", path.sep);
  fs.promises.unlink = async (file) => {
    if (!String(file).startsWith(pages) || !String(file).endsWith(".js")) await unlink(file);
  };
}

/** @type {(hook: Hook, options: object) => unknown} */
const collectBuildTraces = ({ original }, options) => original({ ...options, staticPages: [] });

/** @type {(hook: Hook, ...parameters: unknown[]) => unknown} */
const copyTracedFiles = ({ original }, ...parameters) =>
  original(...parameters.map((it) => (it instanceof Set ? new Set() : it)));

module.exports = { collectBuildTraces, copyTracedFiles, keepModules };
