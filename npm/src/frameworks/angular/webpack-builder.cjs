// Angular's older builder, `browser`, runs on webpack. The webpack adapter captures what such a build
// defines, but environment.ts keeps its values. So its variables are listed as fixed, and a start
// that sets one of them says so.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { slashed } = require("../../core/files.cjs");
const { digest } = require("../../core/values.cjs");
const { environmentIn, mayBeEnvironment } = require("./leaves.cjs");
const { PREFIX, nameOf } = require("./settings.cjs");

const CAUSE = "Angular's webpack builder (`browser`) built this app";
const WARNING =
  `the values in environment.ts cannot change at start, because ${CAUSE}: ` +
  "move to its application builder with `ng update @angular/cli --name use-application-builder`";

/** The ways to read a variable that @ngx-env/builder and custom webpack configs define. */
const ENV_OBJECT = /^(process\.env|import\.meta\.env|_NGX_ENV_)$/;

/**
 * What such a build adds to the report of the webpack adapter.
 * @param {{ main: string, tsConfig: string, fileReplacements?: Record<string, string>[] }} options
 * @param {string} root The workspace's folder.
 * @param {typeof import("typescript")} ts
 */
function fixedValues({ main, tsConfig, fileReplacements = [] }, root, ts) {
  const absolute = (/** @type {string} */ file) => path.resolve(root, file);
  /** @type {Record<string, string>} */
  const replacements = Object.fromEntries(
    fileReplacements.map((it) => [it.replace ?? it.src, it.with ?? it.replaceWith].map(absolute)),
  );
  const usual = path.join(path.dirname(absolute(main)), "environments/environment.ts");
  const files = [...new Set([usual, ...Object.keys(replacements)])].filter(
    (file) => mayBeEnvironment(file, replacements) && fs.existsSync(file),
  );
  const isVariable = (/** @type {string} */ expression) => ENV_OBJECT.test(expression);
  const project = { tsconfig: absolute(tsConfig), replacements, isVariable };

  const vars = files.flatMap((file) => {
    const source = slashed(path.relative(root, replacements[file] ?? file));
    return (environmentIn(ts, file, project)?.leaves ?? []).map(({ keys, text }) => {
      const reason = `\`${keys.join(".")}\` in ${source} cannot change, because ${CAUSE}`;
      const fixed = { reason, certain: false, digest: digest(text) };
      return [nameOf(keys), { files: [source], optional: true, fixed }];
    });
  });
  const manifest = { prefixes: [PREFIX], vars: Object.fromEntries(vars) };
  return { manifest, warnings: [WARNING] };
}

module.exports = { fixedValues };
