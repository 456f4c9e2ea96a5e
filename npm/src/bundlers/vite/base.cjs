// Has Vite build for a mark instead of its base.
"use strict";

const path = require("node:path");
const { BASE_MARK, baseKind } = require("../../core/findings.cjs");
const { preloadsRelatively } = require("./federation.cjs");

/** @import { UserConfig } from "vite" */
/** @import { Findings } from "../../core/findings.cjs" */

/**
 * The config under which every URL follows the base path at start. Scripts look it up and styles
 * use relative URLs, so neither changes. Pages, and whatever other plugins emit, get a mark.
 * @param {UserConfig} user
 * @param {Findings} findings
 * @returns {UserConfig}
 */
function movableBase(user, findings) {
  const spelled = user.base === "" ? "./" : (user.base ?? "/");
  const dir = path.resolve(findings.root, user.build?.outDir ?? "dist");
  const kind = baseKind(spelled, dir);
  if (kind === "never") return {};
  const prefix = kind === "relative" ? "./" : spelled.replace(/\/?$/, "/");
  findings.base = { prefix, spelled, trailingSlash: true };
  if (kind === "relative") return {};
  const theirs = user.experimental?.renderBuiltUrl;
  /** @type {import("vite").RenderBuiltAssetUrl} */
  const renderBuiltUrl = (file, host) => {
    const chosen = theirs?.(file, host);
    const asksForBase = typeof chosen === "object" && chosen.relative === false;
    if ((chosen && !asksForBase) || host.hostType === "html" || host.ssr) return chosen;
    const isOwnPreload = preloadsRelatively(user) && /\.(m?js|css)$/.test(file);
    if (host.hostType === "css" || isOwnPreload) return { relative: true };
    return { runtime: `(${findings.code.prefix}+${JSON.stringify(encodeURI(file))})` };
  };
  return { base: BASE_MARK, experimental: { renderBuiltUrl } };
}

module.exports = { movableBase };
