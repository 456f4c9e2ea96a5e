// Records which source file reads which variable, for messages. This does not decide which values a
// browser gets: the look-ups that are left in the output do.
"use strict";

const { membersOf } = require("../../core/defines.cjs");
const { withoutComments } = require("../../core/syntax.cjs");
const { escapeRegExp } = require("../../core/text.cjs");

/** @import { Compilation, NormalModule } from "webpack" */
/** @import { Capture } from "./types.js" */

/**
 * This searches each module's text, because the parser's hooks do not run for a module from the cache.
 * @type {(compilation: Compilation, capture: Capture) => void}
 */
function findReads(compilation, { definitions, defines, findings }) {
  compilation.hooks.finishModules.tap("unbake", (modules) => {
    const { objects, keys } = definitions;
    const uses = new RegExp(
      String.raw`(?<![\w.])(${keys.map(escapeRegExp).join("|")})\b(?:\??\.(\w+)|\[["'](\w+)["']\])?(\s*[|?]{2})?`,
      "g",
    );
    for (const module of modules) {
      const file = /** @type {NormalModule} */ (module).resource;
      if (!file) continue;
      findings.sources.add(file.split("?")[0]);
      if (keys.length === 0 || !module.type.startsWith("javascript")) continue;
      const source = module.originalSource()?.source().toString() ?? "";
      if (source.search(uses) < 0) continue;
      const text = withoutComments(source);
      for (const [, key, dotted, quoted, fallback] of text.matchAll(uses)) {
        const name = dotted ?? quoted;
        const object = objects.get(key);
        // dotenv-webpack defines `process.env` as a string, beside a key for each variable. Code that
        // uses it whole gets none of them, unless the bundler picks out those that the code names.
        const isFlat = key in definitions.table && !membersOf(definitions.table[key]);
        const words = name ? [name] : object || isFlat ? (text.match(/\w+/g) ?? []) : [];
        const members = [...new Set(words)].map((word) => `${key}.${word}`);
        if (object && !name) findings.mention("*", file);
        for (const path of [key, ...members]) {
          const read = definitions.readOf(path);
          if (read) findings.mention(read.name, file, Boolean(fallback));
        }
        for (const path of name || isFlat ? members : [key]) findings.useDefinition(defines, path);
      }
    }
  });
}

module.exports = { findReads };
