// Astro 5 to 7.
"use strict";

const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { isInside, readText, slashed } = require("../../core/files.cjs");
const { Problem } = require("../../core/problem.cjs");
const { renderWithBlock } = require("../../server/hooks.cjs");
const { namesRead } = require("./names-read.cjs");
const { idleRoutes } = require("./names.cjs");
const { PrivateReads } = require("./private-reads.cjs");
const { withLookUps } = require("./schema.cjs");
const { Site } = require("./site.cjs");
const { buildOf, wraps } = require("./wraps.cjs");

/** @import { Hooks } from "../../bundlers/vite/app.cjs" */
/** @import { Field } from "./types.js" */

const SITE_DEFINITION = "import.meta.env.SITE";

/**
 * A module with look-ups for `astro:env` and for private variables, and with our hook if it renders pages.
 * @type {NonNullable<Hooks["transform"]>}
 */
function withEnvLookUps(app, { text, id, isServer }) {
  const build = buildOf(app);
  const { settings, envLoader, defined } = build;
  const context = /** @type {Field["context"]} */ (/^\0astro:env\/(client|server)$/.exec(id)?.[1]);
  if (context) {
    const code = withLookUps(text, context, settings.config.env.schema, app.findings);
    if (code === undefined) throw app.lacks(`an export of astro:env/${context}`);
    return code;
  }
  if (!isServer) return undefined;
  // Endpoints never come by here, and middleware gets the page afterwards.
  if (settings.adapter && id.endsWith("/render/page.js") && text.includes("function renderPage(")) {
    return `${text}\nrenderPage = ${renderWithBlock(app.findings.code.global, "renderPage")};`;
  }
  if (text.includes("getSecret(")) namesRead(text).forEach((name) => app.named.add(name));
  if (!build.privateReads) {
    if (!envLoader) throw app.lacks("its plugin for `import.meta.env`");
    // By now Astro has put the expanded entries of its .env files there.
    Object.assign(app.defines?.env ?? {}, process.env);
    const coerces =
      parseInt(app.version) === 5 && !settings.config.experimental.staticImportMetaEnv;
    build.privateReads = new PrivateReads(app, {
      values: envLoader.getPrivateEnv(),
      defined,
      coerces,
    });
  }
  return build.privateReads.transform(text, id);
}

/** @type {Hooks} */
module.exports = {
  hasSeparateEntries: true,
  wraps,

  configResolved(app, config) {
    const build = buildOf(app);
    build.defined = Object.keys(config.define ?? {});
    // Astro defines these for its settings, also where they are undefined.
    if (app.defines && !build.site) app.defines.builtIn = /^(SITE|ASSETS_PREFIX)$/;
  },

  observe(app) {
    const build = buildOf(app);
    const { config, ...details } = build.loaded;
    const bundler = fileURLToPath(new URL("../../..", details.module));
    const resolver = require.resolve("./resolver.cjs");
    const observed = config.observe(app, { resolver, details, bundler, files: config.readers });
    for (const [setting, names] of config.computed) {
      for (const name of names)
        app.findings.fix(name, `Astro's config uses it in \`${setting}\``, false);
    }
    if (!observed || "failure" in observed) return observed;
    build.site ??= Site.of(app, build.settings.config, config);
    if (build.site && app.defines) {
      app.defines.builtIn = /^ASSETS_PREFIX$/;
      observed.passed[SITE_DEFINITION] = build.site.read;
      observed.control[SITE_DEFINITION] = JSON.stringify(build.settings.config.site);
    }
    // An integration keeps its options to itself, so there a value's way cannot be followed.
    const passed = Object.values(observed.passed).map((read) => read.name);
    const known = [...passed, ...Object.values(observed.computed).flat(), ...observed.dev];
    for (const file of config.readers) {
      for (const name of namesRead(readText(file))) {
        if (known.includes(name) || app.findings.fixed.has(name)) continue;
        app.findings.fix(name, `Astro's config reads it, in ${app.findings.relative(file)}`, false);
      }
    }
    return observed;
  },

  transform(app, module) {
    const build = buildOf(app);
    const text = build.site?.transform(module.text, module.id, module.isServer) ?? module.text;
    const code = withEnvLookUps(app, { ...module, text }) ?? text;
    return code === module.text ? undefined : code;
  },

  output(app) {
    const { kept, settings, site } = buildOf(app);
    if (!kept.bundle) throw app.lacks("the call of `generatePages`");
    const { outDir, base, env, trailingSlash, build: parts } = settings.config;
    const hasServer = settings.buildOutput === "server";
    const dir = path.resolve(fileURLToPath(outDir));
    /** @param {URL} url */
    const nameOf = (url) => {
      if (isInside(fileURLToPath(url), dir)) return slashed(path.relative(dir, fileURLToPath(url)));
      throw new Problem(
        "Astro's `build.client` and `build.server` are not both inside `outDir`",
        "move them there, so that one folder holds the whole build",
      );
    };
    const client = hasServer ? nameOf(parts.client) : "";
    const entry = hasServer && nameOf(new URL(parts.serverEntry, parts.server));
    const command = ["node", `{dir}/${entry}`];
    if (site && hasServer && !site.isInManifest) throw app.lacks("the module of its manifest");
    const pages = kept.pages(dir);
    return {
      dir,
      base: base.replace(/\/?$/, "/"),
      omitsTrailingSlash: trailingSlash === "never",
      server: entry
        ? { command, entries: [entry], public: client, needsPackages: true, env: ["HOST=0.0.0.0"] }
        : undefined,
      pages: [...pages, ...(site?.addressLists(dir, client, pages) ?? [])],
      // The server's manifest still holds the build's `site`, and a look-up then replaces it.
      overridden: site && [site.read.name],
      renderer: {
        code: kept.code(path.join(dir, client), site?.lookUp()),
        names: [...Object.keys(env.schema), ...(site ? [site.read.name] : [])],
        hasList: idleRoutes(kept.staticPaths).length > 0,
        // It has every entry of the content collections, drafts included.
        privateModules: /data-layer-content/,
      },
    };
  },
};
