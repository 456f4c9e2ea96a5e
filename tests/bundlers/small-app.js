// A Vite app of a few lines, for tests of one behaviour each.

import assert from "node:assert/strict";
import { serve, unbake } from "../support/commands.js";
import { app } from "../support/folders.js";
import { observe } from "./differential.js";

/** Runs the app's script, without npm, which takes as long as such a build. */
export const VITE_BUILD = ["sh", "build.sh"];
export const VITE = ["node", "../node_modules/vite/bin/vite.js", "build"];
export const RSBUILD = ["node", "../node_modules/.bin/rsbuild", "build"];
/** It hashes with MD4, which Node no longer offers unasked. */
export const WEBPACK_4 = {
  NODE_OPTIONS: "--openssl-legacy-provider",
  SKIP_PREFLIGHT_CHECK: "true",
};

/** The app leaves `VITE_TEXT` in `window.results`, unless `files` replace its code. */
export const smallApp = (t, files, script = "vite build", toolchain = "vite8") =>
  app(t, toolchain, {
    "package.json": JSON.stringify({ name: "small", type: "module", scripts: { build: script } }),
    "build.sh": `PATH=../node_modules/.bin:$PATH\n${script}\n`,
    "index.html": `<!doctype html><meta charset="utf-8"><script type="module" src="/main.js"></script>`,
    "main.js": "window.results = import.meta.env.VITE_TEXT;",
    ...files,
  });

/** What a visitor gets from `site`, started with `env`. The start must print no warning. */
export async function visit(t, site, env, { at = "/", flags = [] } = {}) {
  const server = await serve(t, [site, "--strict", ...flags], { env });
  const seen = await observe(t, server.url + at);
  assert.deepEqual(seen.errors, []);
  return { ...seen, url: server.url, output: server.heard.output };
}

/** What `check` has to say about `env`. It must end with `status`. */
export const problems = async (site, env, status = 0, ...flags) =>
  (await unbake(["check", site, ...flags], { env, status })).stderr;

/** Why each fixed variable is fixed. */
export const fixedIn = ({ vars }) =>
  Object.fromEntries(
    Object.entries(vars).flatMap(([name, { fixed }]) => (fixed ? [[name, fixed.reason]] : [])),
  );
