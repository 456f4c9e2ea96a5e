// Support for @ngx-env/builder. It defines `process.env.NAME` and `import.meta.env.NAME` for each
// variable with its prefix, and one object of them all. It also replaces `%NAME%` in the page.
"use strict";

const path = require("node:path");
const { isToolVariable } = require("../../core/names.cjs");
const { hasPrefix } = require("../../core/public.cjs");

/** @import { App } from "./app.cjs" */
/** @import { NgxEnv } from "./types.js" */

const OWNERS = ["process.env", "import.meta.env"];

class NgxVariables {
  /**
   * @param {App} app
   * @param {NgxEnv} ngxEnv
   */
  constructor(app, { settings, files }) {
    const { options, defines } = app;
    const { prefix = "", define: whole } = settings;
    this.app = app;
    this.files = files;
    // `prefix` is a regular expression. If it is more than a list of words, only the variables that
    // were set during the build can follow.
    const words = prefix.replace(/^\^|[()]|\?:/g, "").split("|");
    this.prefixes = /^\^?(\((\?:)?[\w|]+\)|[\w|]+)$/.test(prefix) ? words : [];
    this.owners = [...OWNERS, ...(whole ? [whole] : [])];

    const keys = Object.keys(options.define ?? {});
    const names = keys.flatMap((key) => /^process\.env\.(.*)/.exec(key)?.[1] ?? []);
    this.names = new Set(names);
    if (settings.runtime) {
      // With `runtime`, the app reads a generated file that holds the build's values, which a start
      // would not change. So definitions take its place.
      settings.runtime = false;
      const values = Object.fromEntries(names.map((name) => [name, process.env[name]]));
      this.owners.push("globalThis._NGX_ENV_", "window._NGX_ENV_");
      options.define = Object.fromEntries([
        ...OWNERS.flatMap((owner) =>
          names.map((it) => [`${owner}.${it}`, JSON.stringify(values[it])]),
        ),
        ...this.owners.slice(OWNERS.length).map((owner) => [owner, JSON.stringify(values)]),
      ]);
    }
    const open = Object.fromEntries(this.owners.map((owner) => [owner, this.prefixes]));
    // We know what the builder does with variables, so this writes down what observing it would find.
    const paths = names
      .filter((name) => !isToolVariable(name))
      .flatMap((name) => this.owners.map((owner) => [`${owner}.${name}`, name]));
    const passed = Object.fromEntries(paths.map(([key, name]) => [key, { name }]));
    const control = Object.fromEntries(
      paths.map(([key, name]) => [key, JSON.stringify(process.env[name])]),
    );
    const nothing = { computed: {}, pages: {}, values: {}, order: [], rejected: [], dev: [] };
    defines.learn({ ...nothing, checked: [], open, passed, control });
    // A script beside the app may read the same names, to write environment.ts.
    const source = path.dirname(Object.values(options.entryPoints)[0]);
    for (const owner of this.owners)
      app.sources.members(owner, source).forEach((it) => this.names.add(it));

    const page = options.indexHtmlOptions;
    const transform = page?.transformer;
    if (page && transform) page.transformer = (html) => transform(this.#marked(html, page.input));
  }

  /**
   * Whether the app has a variable of this name already.
   * @param {string} name
   */
  has(name) {
    return this.names.has(name);
  }

  /** @type {(html: string, file: string) => string} */
  #marked(html, file) {
    const { findings, defines } = this.app;
    return html.replace(/%(\w+)%/g, (text, name) => {
      const isPublic =
        hasPrefix(name, this.prefixes) || `process.env.${name}` in (this.app.options.define ?? {});
      if (!isPublic || name === "NODE_ENV") return text;
      findings.read(name, file);
      if (findings.baked.has(name)) return text;
      if (!this.app.options.outputOptions.ignoreServer) {
        findings.fix(
          name,
          `the server's copy of ${findings.relative(file)} holds it`,
          name in defines.env,
        );
        return text;
      }
      return findings.mark({ is: "var", name, unset: text });
    });
  }
}

module.exports = { NgxVariables };
