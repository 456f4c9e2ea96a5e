// What the build learns from the shapes of next.config that apps have. No app is compiled here.

import assert from "node:assert/strict";
import { test } from "node:test";
import { needsValue } from "../../npm/src/core/unset.cjs";
import { Config } from "../../npm/src/frameworks/next/build/config.cjs";
import { effectsOf } from "../../npm/src/frameworks/next/build/effects.cjs";
import { baseVariable } from "../../npm/src/frameworks/next/build/base-variable.cjs";
import { openFolder } from "../../npm/src/frameworks/next/build/plan.cjs";
import { run } from "../../npm/src/frameworks/next/replay/program.cjs";
import { NAMED } from "../../npm/src/frameworks/next/build/reach.cjs";
import { SENTINEL, textAt } from "../../npm/src/frameworks/next/server/base-path.cjs";
import { injector } from "../../npm/src/frameworks/next/server/browser.cjs";
import { app, folder, toolchain } from "../support/folders.js";

const REWRITES = (target) => `rewrites: async () => [{ source: "/a", destination: ${target} }]`;
const ROUTED = `{ ${REWRITES("process.env.API")} }`;

async function load(t, files, env = { API: "https://built.test" }, samples = {}) {
  process.env.UNBAKE_CAPTURE = folder(t);
  openFolder();
  const next = `${await toolchain("next16")}/node_modules/next/dist`;
  const config = new Config(next, await app(t, "next16", files), env);
  await config.load(samples);
  return config;
}

const SHAPES = {
  "nested plugins": {
    "next.config.js": `const { withA } = require("a"); const withB = require("b")({ on: true });
      module.exports = withA(withB(${ROUTED}), { org: "shop" });`,
  },
  "a list of plugins, in a function of the phase": {
    "next.config.mjs": `import a from "a"; import { PHASE_PRODUCTION_BUILD } from "next/constants.js";
      export default async (phase) =>
        phase === PHASE_PRODUCTION_BUILD ? [a(), a("b")].reduce((it, plugin) => plugin(it), ${ROUTED}) : {};`,
  },
  "a schema from a package, in TypeScript behind an alias": {
    "tsconfig.json": '\ufeff{ "compilerOptions": { "paths": { "~/*": ["./src/*"], } } } // JSONC',
    "next.config.ts": `import { env } from "~/env"; export default { ${REWRITES("env.API")} };`,
    "src/env.ts": `import { check } from "schema";
      export const env: { API: string } = check({ API: process.env.API });`,
    "node_modules/schema/index.js": "exports.check = (it) => (new URL(it.API), it);",
  },
  "dotenv, and a command's output": {
    "next.config.js": `require("dotenv").config();
      const version = require("child_process").execSync("echo 1").toString().trim();
      const { API } = process.env;
      module.exports = { ${REWRITES('version === "1" && API')} };`,
  },
};

for (const [name, files] of Object.entries(SHAPES)) {
  test(`routes follow a variable through ${name}`, async (t) => {
    const config = await load(t, files);
    assert.equal(config.failure, "");
    assert.equal((await effectsOf(config)).get("API").hasRoutes, true);
    const stored = JSON.parse(JSON.stringify(config.copy.program));
    const { routes } = await run(stored, { API: "https://qa.test" });
    assert.deepEqual(routes.afterFiles, [{ source: "/a", destination: "https://qa.test" }]);
  });
}

test("a config that cannot run without its project says why", async (t) => {
  const config = await load(t, {
    "next.config.mjs": `import { readFile } from "node:fs/promises";
      export default { ${REWRITES('process.env.API + await readFile("path.txt")')} };`,
  });
  assert.deepEqual([config.copy, [...config.reads]], [undefined, ["API"]]);
  assert.match(config.failure, /readFile/);
});

test("a variable that is read only in a branch is found, and a secret is not kept", async (t) => {
  const text = `module.exports = process.env.STAGE === "live"
    ? { assetPrefix: process.env.CDN }
    : { ${REWRITES('process.env.TOKEN ? "/in" : "/out"')} };`;
  const env = { STAGE: "qa", TOKEN: "a-long-secret-token" };
  const effects = await effectsOf(await load(t, { "next.config.js": text }, env));
  assert.deepEqual(effects.get("CDN").options, ["assetPrefix"]);
  assert.deepEqual([effects.get("TOKEN").hasRoutes, effects.get("TOKEN").isShown], [true, false]);
});

test("a sample value is lent only where the config needs one", async (t) => {
  const text = `module.exports = { assetPrefix: process.env.CDN, ...${ROUTED} };`;
  const samples = { API: "https://sample.invalid", CDN: "https://sample.invalid" };
  const { usedSamples } = await load(t, { "next.config.js": text }, {}, samples);
  assert.deepEqual(usedSamples, { API: samples.API });
});

test("a value for a plugin is told from one that is only checked", async (t) => {
  const text = `if (!process.env.CHECKED) throw new Error("missing");
    module.exports = require("a")({ output: "standalone" }, { org: process.env.ORG });`;
  const effects = await effectsOf(await load(t, { "next.config.js": text }, { CHECKED: "x" }));
  assert.deepEqual([effects.get("ORG").plugins, effects.get("CHECKED").plugins], [["a"], []]);
});

for (const [options, expected] of [
  ["basePath: B, assetPrefix: B && B + '/'", "path"],
  ["...(B && { basePath: '/' + B })", "name"],
  ["basePath: new URL(B ?? 'https://a.test').pathname.replace(/\\/$/, '')", "url"],
  ["basePath: B, experimental: { sri: { algorithm: 'sha256' } }", /subresource integrity/],
  ["basePath: B, output: 'export'", /an export has no server/],
  ["basePath: B, assetPrefix: 'https://cdn.test'", /served from `assetPrefix`/],
  ["basePath: B, trailingSlash: Boolean(B)", /also decides `trailingSlash`/],
  ["basePath: B ? '/ui' : ''", /does not pass it on/],
]) {
  test(`the base path of { ${options} }`, async (t) => {
    const text = `const { B } = process.env; module.exports = { ${options} };`;
    const config = await load(t, { "next.config.js": text }, {});
    const found = await baseVariable(config, "B", (await effectsOf(config)).get("B"));
    if (typeof expected === "string") assert.equal(found.spelling, expected);
    else assert.match(found, expected);
  });
}

test("a config whose code holds a key gets no copy", async (t) => {
  const config = await load(t, {
    "next.config.js": `module.exports = require("a")(${ROUTED}, require("./account.json"));`,
    "account.json": JSON.stringify({ key: "-----BEGIN PRIVATE KEY-----\nMIIEvQIBADANBgkq" }),
  });
  assert.deepEqual([config.copy, [...config.reads]], [undefined, ["API"]]);
  assert.match(config.failure, /account\.json holds a key/);
});

test("two calls of one program have their own answers", async (t) => {
  const text = `const echo = (word) => String(require("child_process").execFileSync("echo", [word])).trim();
    module.exports = { ${REWRITES('process.env.API + echo("/a") + echo("/b")')} };`;
  const { copy } = await load(t, { "next.config.js": text });
  assert.equal(copy.built.routes.afterFiles[0].destination, "https://built.test/a/b");
});

// A search that grew with the square of these lengths would take hours.
test("long runs in a user's text are searched in linear time", () => {
  const long = (text) => text.repeat(4_000_000 / text.length);
  assert.deepEqual(`{${long(" ")}API_URL}`.match(NAMED), ["API_URL"]);
  assert.ok(textAt(long("\\") + ` ${SENTINEL}`, "/shop").endsWith(" /shop"));
  assert.equal(needsValue("API", [`"${long("a")}"; new URL(process.env.API);`]), true);
  const inject = injector({ global: "id", startUrl: "/start.js" }, "{}");
  const head = `<head data-next-head>/_next/static/${long("<link ")}</head>`;
  assert.match(inject(`<!DOCTYPE html>${head}${long("<script ")} defer>`).slice(0, 200), /id="id"/);
});
