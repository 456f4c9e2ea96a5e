// Turns the variables in html-webpack-plugin's templates into marks: `<%= VUE_APP_X %>`,
// `<%= process.env.X %>`, and Create React App's `%REACT_APP_X%`.
"use strict";

const path = require("node:path");
const { shieldFromMinifier } = require("../../core/shield.cjs");

/** @import { Compilation } from "webpack" */
/** @import { Findings } from "../../core/findings.cjs" */
/** @import { Definitions } from "./definitions.cjs" */
/** @import { Project } from "./project.cjs" */

/** A tag that prints one variable, perhaps with a fallback. */
const PRINTED = /^<%[=-]\s*(process\.env\.)?(\w+)\s*(?:(\|\||\?\?)\s*(["'])([^"'\\]*)\4\s*)?%>$/;

/**
 * @param {Compilation} compilation The templates' own.
 * @param {Project} project
 * @param {Definitions} definitions
 * @param {Findings} findings
 */
function markTemplates(compilation, project, definitions, findings) {
  const { NormalModule } = compilation.compiler.webpack;
  const baseName = findings.base && findings.base.prefix !== "./" ? project.baseName : undefined;
  const base = () => findings.mark({ is: "base-spelled" });
  const isVue = project.framework === "vue-cli";
  /** @param {string} name */
  const isPublic = (name) =>
    project.prefixes.some((prefix) => name.startsWith(prefix)) && !findings.baked.has(name);

  /** @type {(tag: string, file: string) => string} */
  const markTag = (tag, file) => {
    const [, qualified, word, operator, , fallback] = PRINTED.exec(tag) ?? [];
    const bare = isVue && word && isPublic(word) ? { name: word } : undefined;
    /** @type {import("../../core/defines.cjs").Read | undefined} */
    const read = qualified ? definitions.readOf(`process.env.${word}`) : bare;
    if (read) {
      findings.read(read.name, file);
      const unset =
        read.fallback?.replace(/^(["'])(.*)\1$/, "$2").replace(/^null$/, "") ?? fallback;
      const or = operator === "||" || read.or;
      return findings.mark({ is: "var", name: read.name, unset: unset ?? "", or });
    }
    for (const name of (tag.match(/\w+/g) ?? []).filter((it) => isVue && isPublic(it))) {
      findings.read(name, file);
      findings.fix(name, `code in ${path.basename(file)} reads it`, true);
    }
    if (!baseName) return tag;
    const uses = new RegExp(
      String.raw`(?<![\w.])(process\.env\.)${isVue ? "?" : ""}${baseName}\b`,
      "g",
    );
    return tag.replace(uses, () => JSON.stringify(base()));
  };

  /** @type {(text: string, name: string, file: string) => string} */
  const markPercent = (text, name, file) => {
    if (name === baseName) return base();
    if (!isPublic(name)) return text;
    findings.read(name, file);
    // Create React App leaves the text of an unset variable in the page.
    return findings.mark({ is: "var", name, unset: text });
  };

  // A loader of ours would switch html-webpack-plugin's own off, so this reads the file for it.
  const hook = NormalModule.getCompilationHooks(compilation).readResource.for(undefined);
  hook.tapAsync({ name: "unbake", stage: -1 }, (context, done) => {
    const { resourcePath: file, loaders } = context;
    const isOwn = loaders.length === 1 && loaders[0].path.includes("html-webpack-plugin");
    if (!isOwn || /\.[cm]?js$/.test(file)) return done();
    context.addDependency(file);
    context.cacheable(false);
    context.fs.readFile(file, (error, bytes) => {
      if (!bytes) return done(error);
      let html = bytes.toString().replace(/<%[^]*?%>/g, (tag) => markTag(tag, file));
      if (project.framework === "create-react-app") {
        html = html.replace(/%(\w+)%/g, (text, name) => markPercent(text, name, file));
      }
      done(null, Buffer.from(minifiesCode(compilation) ? shieldFromMinifier(html) : html));
    });
  });
}

/** @param {Compilation} compilation */
function minifiesCode(compilation) {
  return /** @type {any[]} */ (compilation.options.plugins).some((plugin) => {
    const minify = plugin?.userOptions?.minify;
    return minify?.minifyJS || minify?.minifyCSS;
  });
}

module.exports = { markTemplates };
