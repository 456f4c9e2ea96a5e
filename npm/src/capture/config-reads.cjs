// Which variables a bundler's config reads. This goes by the text, because a listed plugin starts
// too late to watch the config run.
"use strict";

const fs = require("node:fs");

const PUBLIC_PREFIXES = ["VITE_", "REACT_APP_", "VUE_APP_", "NEXT_PUBLIC_", "NG_APP_", "PUBLIC_"];

/** These describe the build, its machine or the server, never the app's environment. */
const NOT_SETTINGS =
  /^(npm_.*|NODE_.*|BABEL_ENV|MODE|DEV|PROD|SSR|CI|DEBUG|HOME|PATH|PWD|HOST|PORT|HTTPS|PUBLIC_URL|BASE_URL|WDS_.*|FAST_REFRESH|VITE_USER_NODE_ENV|VUE_CLI_.*)$/;

/** @param {string} name */
const isSetting = (name) => !NOT_SETTINGS.test(name);

/**
 * The text of the config files, without comments.
 * @param {string[]} files
 */
function configText(files) {
  const own = files.filter((file) => !/[\\/]node_modules[\\/]|\.json$/.test(file));
  const texts = own.filter(fs.existsSync).map((file) => fs.readFileSync(file, "utf8"));
  return withoutComments(texts.join("\n"));
}

/**
 * Near enough for finding names: it does not know regular expressions.
 * @param {string} code
 */
function withoutComments(code) {
  const string = /"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\.|[^`\\\n])*`/;
  return code.replace(new RegExp(String.raw`(${string.source})|//.*|/\*[^]*?\*/`, "g"), "$1");
}

/**
 * The variables that `text` reads from `process.env`, or from an object such as `loadEnv`'s.
 * @param {string} text
 * @param {string[]} [prefixes] The bundler's public prefixes.
 * @returns {string[]}
 */
function namesRead(text, prefixes = []) {
  // In `"process.env.X": …` the name is a key that gets defined, and not a read.
  const code = text.replace(/(["'])[\w.]+\1\s*:/g, "");
  const members = code.matchAll(/(\b\w+|[)\]])\??(?:\.|\[["'])([A-Z][A-Z\d_]*)\b/g);
  const names = [...members].flatMap(([, object, name]) => {
    const isPublic = [...PUBLIC_PREFIXES, ...prefixes].some((prefix) => name.startsWith(prefix));
    return /^env$|Env$/.test(object) || isPublic ? [name] : [];
  });
  for (const [, pattern] of code.matchAll(/\{([^{}]*)\}\s*=\s*(?:process\.env|env|loadEnv)\b/g)) {
    names.push(...[...pattern.matchAll(/(?:^|,)\s*([A-Z][A-Z\d_]*)\b/g)].map(([, name]) => name));
  }
  return [...new Set(names)].filter(isSetting);
}

module.exports = { PUBLIC_PREFIXES, configText, isSetting, namesRead, withoutComments };
