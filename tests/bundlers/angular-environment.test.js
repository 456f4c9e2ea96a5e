// The shapes that environment files come in, without Angular's builder.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { buildSync } from "esbuild";
import ts from "typescript";
import { splice } from "../../npm/src/core/edits.cjs";
import { digest } from "../../npm/src/core/values.cjs";
import { passThrough } from "../../npm/src/frameworks/angular/exports.cjs";
import { exportedLeaves } from "../../npm/src/frameworks/angular/leaves.cjs";
import { nameOf } from "../../npm/src/frameworks/angular/settings.cjs";
import { fixedValues } from "../../npm/src/frameworks/angular/webpack-builder.cjs";
import { folder } from "../support/folders.js";

/** Each leaf as `key type default`. */
function leaves(t, code, files) {
  const tsconfig =
    '{ "compilerOptions": { "module": "preserve", "paths": { "@shared": ["./shared.ts"] } } }';
  const dir = folder(t, { "environment.ts": code, "tsconfig.json": tsconfig, ...files });
  const found = exportedLeaves(ts, path.join(dir, "environment.ts"), {
    tsconfig: path.join(dir, "tsconfig.json"),
    replacements: {},
    isVariable: (text) => text === "import.meta.env",
  });
  return found
    .get("environment")
    ?.map(({ keys, type, text }) => `${keys.join(".")} ${type} ${text}`);
}

test("keys become names", () => {
  const names = {
    apiUrl: "API_URL",
    "auth.retries": "AUTH_RETRIES",
    baseURL: "BASE_URL",
    HTTPTimeout: "HTTP_TIMEOUT",
    clientIDs: "CLIENT_IDS",
    s3Bucket: "S3_BUCKET",
    api_key: "API_KEY",
    "feature-flags.new ui": "FEATURE_FLAGS_NEW_UI",
    __VERSION__: "VERSION",
    NG_APP_OWN: "OWN",
  };
  for (const [key, name] of Object.entries(names))
    assert.equal(nameOf(key.split(".")), `NG_APP_${name}`);
});

test("defaults are worked out across constants, spreads, imports and enums", (t) => {
  const code = `
    import pkg, { name } from "./package.json";
    import { Level, base } from "@shared";
    const host = "https://api.test";
    export const environment: Environment = Object.freeze({
      ...base,
      host, url: \`\${host}/v\${1 + 1}\`, timeout: -5 * 60, level: Level.Warn, version: pkg.version, name,
      auth: { ...base.auth, scopes: [...base.auth.scopes, { all: true }], hint: null, more: {} },
      isQuiet: !base.debug,
    } as const);`;
  const shared = `
    export enum Level { Info, Warn }
    export const base = { debug: false, auth: { id: "a", scopes: ["read"] } } satisfies object;`;
  assert.deepEqual(
    leaves(t, code, {
      "shared.ts": shared,
      "package.json": '{ "name": "shop", "version": "1.2.3" }',
    }),
    [
      "debug boolean false",
      "auth.id string a",
      'auth.scopes array ["read",{"all":true}]',
      "auth.hint null null",
      "auth.more object {}",
      "host string https://api.test",
      "url string https://api.test/v2",
      "timeout number -300",
      "level number 1",
      "version string 1.2.3",
      "name string shop",
      "isQuiet boolean true",
    ],
  );
});

test("what the app works out has no default, and code is no variable", (t) => {
  const code = `
    import { Mock } from "library";
    const loop: any = { loop };
    const { host } = location;
    export const environment = {
      origin: location.origin, api: location.origin + "/api", host,
      assets: new URL("files/", document.baseURI).href, stored: localStorage.getItem("a"),
      timeout: Number("30"), name: "shop".toUpperCase(), get now() { return Date.now(); },
      allowed: [location.origin, "/"], languages: "de,en".split(","),
      injected: (window as any).env?.api || "/api", untyped: (window as any).env.debug, unset: undefined,
      isLocal: location.hostname === "localhost",
      follows: import.meta.env.NG_APP_FLAG === "on",
      providers: [Mock], service: Mock, Mock, made: new Mock(), date: new Date(), log() {}, warn: console.warn,
      loop,
    };`;
  const found = leaves(t, code).map((it) => it.replace(/ undefined$/, ""));
  assert.deepEqual(found, [
    ...["origin", "api", "host", "assets", "stored"].map((it) => `${it} string`),
    "timeout number",
    "name string",
    "now number",
    "allowed array",
    "languages array",
    "injected string",
    "untyped any",
    "unset any",
    "isLocal boolean",
    "loop.loop any",
  ]);
  assert.equal(leaves(t, "export const environment = merge(a, b);"), undefined);
});

test("an export is passed through our function, however it is written", (t) => {
  for (const [name, code] of [
    ["environment", "export const environment = { a: 1 }, other = 2;"],
    ["environment", "const own = { a: 1 }\nexport { own as environment }"],
    ["default", "export default { a: 1 }"],
    ["environment", 'export { environment } from "./base.js"'],
    ["environment", 'export * from "./base.js" // all'],
    ["environment", 'import { environment } from "./base.js"; export { environment };'],
  ]) {
    const dir = folder(t, {
      "base.js": "export const environment = { a: 1 };",
      "index.js": splice(code, passThrough(ts, code, name, "wrap"), false).code,
    });
    const options = { entryPoints: [path.join(dir, "index.js")], bundle: true, write: false };
    const { text } = buildSync({ ...options, globalName: "all" }).outputFiles[0];
    const all = new Function("wrap", `${text}; return all`)((it) => [it]);
    assert.deepEqual(all[name], [{ a: 1 }], code);
  }
});

test("with the webpack builder, each value of the built configuration is a fixed variable", (t) => {
  const dir = folder(t, {
    "tsconfig.json": "{}",
    "src/environments/environment.ts": "export const environment = { onlyInDevelopment: 1 };",
    "src/environments/prod.ts": `export const environment = {
      production: true, apiUrl: location.origin, size: 3, follows: process.env["NG_APP_FOLLOWS"] };`,
  });
  const fileReplacements = [
    { replace: "src/environments/environment.ts", with: "src/environments/prod.ts" },
  ];
  const options = { main: "src/main.ts", tsConfig: "tsconfig.json", fileReplacements };
  const { vars } = fixedValues(options, dir, ts).manifest;
  assert.deepEqual(Object.keys(vars), ["NG_APP_API_URL", "NG_APP_SIZE"]);
  assert.match(
    vars.NG_APP_API_URL.fixed.reason,
    /^`apiUrl` in src\/environments\/prod\.ts cannot change/,
  );
  assert.equal(vars.NG_APP_SIZE.fixed.digest, digest("3"));
});
