// Runs a Vite config in the observer.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { hooksOf } = require("../../core/frameworks.cjs");
const { snapshot } = require("../../core/observe/snapshot.cjs");
const { frameworkWith } = require("./app.cjs");
const { wrapResolveConfig } = require("./attach.cjs");
const { describeHost } = require("./federation.cjs");
const { codeOf } = require("./reads.cjs");

/** @import { HtmlTagDescriptor, InlineConfig, ResolvedConfig } from "vite" */
/** @import { Snapshot } from "../../core/observe/analysis.cjs" */
/** @import { Resolver } from "../../core/observe/observer.cjs" */

const OPTIONS = /** @type {const} */ (["build", "css", "resolve", "publicDir", "root"]);

/**
 * @param {object} details
 * @param {InlineConfig} details.inline What Vite was called with, unless there is a `script`.
 * @param {string} [details.script] The program that makes the config and calls Vite. It is run again.
 * @param {Pick<import("./tool.cjs").Tool, "home" | "explained">} [details.tool] If that is a tool's.
 * @param {string} vite
 * @returns {Promise<Resolver>}
 */
async function resolver({ inline, script, tool }, vite) {
  if (!script) {
    const { resolveConfig } = await import(pathToFileURL(`${vite}dist/node/index.js`).href);
    return { resolve: () => resolveWith(resolveConfig, structuredClone(inline)) };
  }
  /** @type {(snapshot: Promise<Snapshot>) => void} */
  let done;
  wrapResolveConfig((resolveConfig) => (config) => {
    const defined = Object.entries(config.define ?? {});
    const define = Object.fromEntries(defined.filter(([key]) => !tool?.explained.includes(key)));
    done(resolveWith(resolveConfig, { ...config, define }));
    return new Promise(() => {});
  });
  /** @type {Resolver["resolve"]} */
  const resolve = () =>
    new Promise((resolve, reject) => {
      done = resolve;
      import(pathToFileURL(script).href).catch(reject);
    });
  const drivers = () => (tool ? [script, path.join(tool.home, "package.json")] : []);
  return { resolve, drivers, hasModules: true };
}

/** @type {(resolveConfig: Function, inline: InlineConfig) => Promise<Snapshot>} */
async function resolveWith(resolveConfig, inline) {
  /** @type {string | undefined} */
  let base;
  /** @type {import("vite").Plugin} */
  const last = {
    name: "unbake:observer",
    enforce: "post",
    config: { order: "post", handler: (user) => void (base = user.base) },
  };
  const given = { ...inline, plugins: [inline.plugins, last] };
  /** @type {ResolvedConfig} */
  const config = await resolveConfig(given, "build", "production", "production");
  const table = Object.entries(config.define ?? {}).map(([key, it]) => [key, codeOf(it)]);
  const names = config.plugins.map((plugin) => plugin.name);
  const id = frameworkWith(names);
  return snapshot({
    tables: [Object.fromEntries(table)],
    base,
    options: {
      ...Object.fromEntries(OPTIONS.map((name) => [name, config[name]])),
      plugins: names,
      ...(id && (await hooksOf(id).options?.(config))),
    },
    dev: [config.server, config.preview],
    pages: { ...(await pages(config)), ...(!id && describeHost(config)) },
  });
}

/**
 * The pages as the plugins' `transformIndexHtml` hooks leave them, near enough to compare.
 * @param {ResolvedConfig} config
 */
async function pages(config) {
  const hooks = /** @type {any[]} */ (config.plugins).flatMap((it) => it.transformIndexHtml ?? []);
  const rank = (/** @type {any} */ hook) =>
    ["pre", undefined, "post"].indexOf(hook.order ?? hook.enforce);
  hooks.sort((a, b) => rank(a) - rank(b));
  const { input = "index.html" } = config.build.rollupOptions;
  const inputs = typeof input === "string" ? [input] : Object.values(input);
  const files = inputs.map((name) => path.resolve(config.root, name));
  /** @type {Record<string, string>} */
  const found = {};
  for (const filename of files.filter((it) => it.endsWith(".html") && fs.existsSync(it))) {
    const name = path.relative(config.root, filename).replaceAll("\\", "/");
    let html = fs.readFileSync(filename, "utf8");
    for (const hook of hooks) {
      try {
        const handler = hook.handler ?? hook.transform ?? hook;
        const result = await handler(html, { path: `/${name}`, filename, bundle: {} });
        const tags = Array.isArray(result) ? result : (result?.tags ?? []);
        html = (typeof result === "string" ? result : result?.html || html) + markup(tags);
      } catch {
        // It needs a real bundle. The search of the output finds what it writes.
      }
    }
    found[name] = html;
  }
  return found;
}

/** @type {(tags: HtmlTagDescriptor[]) => string} */
const markup = (tags) =>
  tags
    .map(({ tag, attrs = {}, children = "" }) => {
      const set = Object.entries(attrs).filter(([, value]) => value !== false);
      const text = set.map(([key, value]) => (value === true ? ` ${key}` : ` ${key}="${value}"`));
      const inner = typeof children === "string" ? children : markup(children);
      return `\n<${tag}${text.join("")}>${/^(meta|link|base)$/.test(tag) ? "" : `${inner}</${tag}>`}\n`;
    })
    .join("");

module.exports = { resolver };
