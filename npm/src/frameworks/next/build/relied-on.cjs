// The private parts of Next.js that we rely on. A build fails if one has moved, so that no server does.
"use strict";

const path = require("node:path");
const { readText } = require("../../../core/files.cjs");
const { HOOKS } = require("../attach.cjs");
const { refusal } = require("./refusal.cjs");

const OLDEST = 15;

/**
 * What a start relies on: a file of Next.js, and a word that must be in it. The files that have had
 * two names are separated by `|`. The build also renders some pages as a start does.
 */
const RELIED_ON = [
  ["server/lib/start-server.js", "async function startServer("],
  ["server/lib/router-utils/filesystem.js", "setupFsCheck"],
  ["server/config.js", "__NEXT_PRIVATE_STANDALONE_CONFIG"],
  ["server/lib/incremental-cache/index.js", "FetchCache"],
  ["server/lib/incremental-cache/file-system-cache.js", "this.fs.readFile"],
  ["server/lib/incremental-cache/file-system-cache.js", "getFilePath("],
  ["server/base-server.js", "async handleRequest("],
  ["server/base-server.js", "async renderToResponseWithComponents("],
  ["server/next-server.js", "sendRenderResult("],
  ["server/load-manifest.external.js|server/load-manifest.js", "readFileSync"],
  ["server/load-manifest.external.js|server/load-manifest.js", "clearManifestCache"],
  ["server/next-server.js", "this._cachedPre"],
  ["server/require.js", "promises.readFile"],
  ["server/require-hook.js", "hookPropertyMap"],
  ["server/use-cache/handlers.js|server/use-cache/use-cache-wrapper.js", "CacheHandler"],
  ["compiled/send/index.js", ".createReadStream("],
  ["compiled/babel/parser.js", "parser"],
  ["lib/build-custom-route.js", "buildCustomRoute"],
  ["shared/lib/page-path/normalize-page-path.js", "normalizePagePath"],
];

/** @type {(next: string) => string} */
const versionOf = (next) => require(`${next}/../package.json`).version;

/**
 * @param {string} next
 * @param {string} what
 */
const unsupported = (next, what) =>
  refusal(
    `cannot capture Next.js ${versionOf(next)}: ${what}`,
    "this unbake works with Next.js 15 and 16; upgrade unbake, or pin an earlier Next.js",
  );

/** @param {string} next Next.js's `dist` folder. */
function checkInternals(next) {
  if (parseInt(versionOf(next)) < OLDEST) {
    throw refusal(
      `cannot capture Next.js ${versionOf(next)}: ${OLDEST} is the oldest that unbake works with`,
      "upgrade Next.js, or build with placeholders as values and fill them with `unbake apply`",
    );
  }
  // The file that makes the definitions has moved once. Whether that hook ran is checked later.
  const hooks = HOOKS.filter(([, name]) => name !== "getDefineEnv" && name !== "turbopackBuild");
  for (const [files, word] of [...hooks, ...RELIED_ON]) {
    const names = files.split("|");
    if (!names.some((name) => readText(path.join(next, name)).includes(word))) {
      throw unsupported(next, `it has no \`${word}\` in next/dist/${names[0]}`);
    }
  }
}

module.exports = { checkInternals, unsupported, versionOf };
