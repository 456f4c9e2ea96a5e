// The npm package, against next-dynenv and under the ordinary dev servers.

import assert from "node:assert/strict";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { run } from "../support/commands.js";
import { app, toolchain } from "../support/folders.js";
import { backend, installPackage, next, startServer } from "../next/support.js";

const AWKWARD = "</script><!-- \"q\" 'a' & \u2028 é";

/** Makes every call with every value, on a server and then in a fake browser. */
const CALLS = `
const values = [undefined, "", " ", "0", "1", "TRUE", "Yes", "on", "off", "12.5", "0x10", "1e3", "NaN",
  "a, b,,c ", "null", "false", '{"a":[1]}', "{", "https://a.test/?b", "a.test", "dev"];
const sent = {};
if (process.argv[3] === "browser") globalThis.window = { __ENV: sent };
const api = await import(process.argv[2]);
const { boolean, number, array, json, url, enum: oneOf } = api.envParsers;
const calls = [[api.env], [api.env, "d"], [api.requireEnv], [api.serverOnly], [api.serverOnly, "d"],
  [boolean], [boolean, true], [number], [number, 7], [array], [array, ["d"]], [json], [json, null],
  [url], [url, "d"], [oneOf, ["dev", ""]], [oneOf, ["dev"], "dev"]];
const results = { key: api.PUBLIC_ENV_KEY };
for (const name of ["NEXT_PUBLIC_A", "PRIVATE_A"]) for (const value of values) {
  if (value !== undefined) process.env[name] = value;
  if (name !== "PRIVATE_A") sent[name] = value;
  calls.forEach(([call, ...rest], at) => {
    let result;
    try { result = { value: call(name, ...rest) }; } catch (error) { result = { named: error.message.includes(name) }; }
    results[JSON.stringify([name, value, at])] = result;
  });
}
const warnings = [];
console.warn = (...parts) => warnings.push(/'(\\w+)'/.exec(parts.join())[1]);
Object.assign(process.env, { ONE: "1", TWO: "2", EMPTY: "" });
api.makeEnvPublic("ONE", { logLevel: "info" });
api.makeEnvPublic(["TWO", "EMPTY", "UNSET", "NEXT_PUBLIC_A"], { logLevel: "warn" });
api.makeEnvPublic("QUIET", { logLevel: "error" });
const made = Object.entries(process.env).filter(([name]) => name.startsWith("NEXT_PUBLIC_"));
console.log(JSON.stringify({ results, warnings, made, exports: Object.keys(api) }));`;

test("the functions give what those of next-dynenv give", async (t) => {
  const cwd = await app(t, "next16", { "calls.mjs": CALLS });
  installPackage(cwd);
  for (const place of ["server", "browser"]) {
    const results = async (name) =>
      JSON.parse((await run(["node", "calls.mjs", name, place], { cwd })).stdout);
    const [ours, theirs] = await Promise.all([results("unbake/next"), results("next-dynenv")]);
    assert.equal(Object.keys(theirs.results).length, 1 + 2 * 21 * 17);
    const exports = ours.exports.filter((name) => theirs.exports.includes(name));
    assert.deepEqual({ ...ours, exports }, theirs, place);
  }
});

test("an error does not show a private value", async () => {
  const { envParsers } = await import("../../npm/src/client/index.js");
  process.env.UNBAKE_TEST_SECRET = "canary";
  for (const parse of [envParsers.number, envParsers.json, envParsers.url]) {
    assert.throws(
      () => parse("UNBAKE_TEST_SECRET"),
      ({ message }) => message.includes("UNBAKE_TEST_SECRET") && !message.includes("canary"),
    );
  }
});

test("the declarations accept right uses and reject wrong ones", async (t) => {
  const cwd = await app(t, "next16", {
    "use.tsx": `
import { env, envParsers, requireEnv, serverOnly } from "unbake";
import { EnvScript, PublicEnvProvider, PublicEnvScript } from "unbake/next";
import { useEnvContext } from "unbake/react";
export const texts: string[] = [env("A", "d"), requireEnv("A"), serverOnly("A", "d")];
export const mode: "a" | "b" = envParsers.enum("A", ["a", "b"]);
export const port: number = envParsers.json<{ port: number }>("A").port;
// @ts-expect-error
export const unset: string = env("A");
// @ts-expect-error
useEnvContext().A = "changed";
export const tree = <PublicEnvProvider>
  <PublicEnvScript nonce={{ headerKey: "x" }} nextScriptProps={{ strategy: "lazyOnload" }} />
  {/* @ts-expect-error */}
  <EnvScript env={{}} nextScriptProps={{ strategy: "never" }} />
</PublicEnvProvider>;`,
  });
  installPackage(cwd);
  const tsc = `${await toolchain("next16")}/node_modules/typescript/bin/tsc`;
  const flags =
    "--noEmit --strict --skipLibCheck --jsx react-jsx --module preserve --target es2022";
  await run(["node", tsc, ...flags.split(" "), "use.tsx"], { cwd });
});

test("the components work under `next dev`, with a nonce", async (t) => {
  const cwd = await app(t, "next16", {
    "package.json": "{}",
    "next.config.js": "module.exports = { allowedDevOrigins: ['127.0.0.1'] };",
    "proxy.js": `import { NextResponse } from "next/server";
export default function () {
  const headers = { "Content-Security-Policy": "script-src 'nonce-abc' 'strict-dynamic' 'unsafe-eval'", "x-nonce": "abc" };
  return NextResponse.next({ headers, request: { headers: new Headers(headers) } });
}`,
    "app/layout.js": `import { PublicEnvProvider, PublicEnvScript } from "unbake/next";
export default function Layout({ children }) {
  return <html><head><PublicEnvScript nonce={{ headerKey: "x-nonce" }} /></head>
    <body><PublicEnvProvider>{children}</PublicEnvProvider></body></html>;
}`,
    "app/page.js": `"use client";
import { useEffect } from "react";
import { env, serverOnly, useEnvContext } from "unbake/next";
export default function Page() {
  const context = useEnvContext();
  useEffect(() => {
    let refusal;
    try { env("DB_URL"); } catch (error) { refusal = error.message; }
    window.seen = { context, sent: __ENV, frozen: [context, __ENV].every(Object.isFrozen), secret: serverOnly("DB_URL", "none"), refusal };
  }, []);
  return <main>{env("NEXT_PUBLIC_TEXT")}</main>;
}`,
  });
  installPackage(cwd);
  const values = { NEXT_PUBLIC_TEXT: AWKWARD };
  const server = await startServer(t, await next("next16", "dev", "--webpack"), {
    cwd,
    // The dev server asks a registry whether it is out of date.
    env: { ...values, DB_URL: "canary", npm_config_registry: await backend(t, "registry") },
  });
  const page = await newPage(t);
  const response = await page.goto(server.url);
  assert.doesNotMatch(await response.text(), /canary/);
  const { refusal, ...seen } = await (await page.waitForFunction(() => window.seen)).jsonValue();
  assert.deepEqual(seen, { context: values, sent: values, frozen: true, secret: "none" });
  assert.match(refusal, /'DB_URL' is not public/);
  assert.deepEqual([await page.textContent("main"), page.errors], [AWKWARD, []]);
});
