// `check` and `types` on a real captured build, and the declarations under the real compiler.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { repository, run, unbake } from "../support/commands.js";
import { app, write } from "../support/folders.js";

const files = {
  "package.json": '{ "type": "module" }',
  "index.html": '<script type="module" src="/main.js"></script>',
  "main.js": `const { VITE_API_URL, VITE_STAGE, VITE_CDN } = import.meta.env;
    console.log(VITE_API_URL, VITE_STAGE, VITE_CDN, import.meta.env.VITE_DEMO ? "demo" : "live");
    fetch(import.meta.env.VITE_BETA + "/users");`,
  ".env": "CDN_HOST=built.test\nVITE_CDN=https://${CDN_HOST}/x\n",
  "unbake.toml": `[vars]
    VITE_API_URL = { type = "url", required = true, description = "Ends a comment: */" }
    VITE_STAGE = { values = ["qa", "live"], default = "qa" }
    DB_URL = {}
    "VITE_odd.name" = {}`,
};

const uses = `/// <reference types="vite/client" />
export const url: string = import.meta.env.VITE_API_URL;
export const stage: "qa" | "live" = process.env.VITE_STAGE;
export const beta: string | undefined = globalThis.__ENV.VITE_BETA ?? window.__ENV["VITE_odd.name"];
export const mode: string = import.meta.env.MODE;
// @ts-expect-error It may be unset.
export const sure: string = import.meta.env.VITE_BETA;
// @ts-expect-error It is private.
export const secret = __ENV.DB_URL;
`;

test("a build needs no values, and knows its variables afterwards", async (t) => {
  const cwd = await app(t, "vite8", files);
  await unbake(["build", "--no-compress", "--", "../node_modules/.bin/vite", "build"], { cwd });

  const check = async (env, status) => {
    const { stdout } = await unbake(["check", "--format", "json"], { cwd, env, status });
    const { variables, problems } = JSON.parse(stdout);
    const byName = Object.fromEntries(variables.map((variable) => [variable.name, variable]));
    return { ...byName, messages: problems.map(({ message }) => message) };
  };

  await t.test("a sample value is no default", async () => {
    const { VITE_API_URL, VITE_CDN, messages } = await check({}, 1);
    assert.equal(VITE_API_URL.set, false);
    assert.ok(messages.includes("`VITE_API_URL` is required, but not set"), messages);
    assert.equal(VITE_CDN.value, "https://built.test/x");
    assert.deepEqual(VITE_CDN.source, { kind: "build", file: ".env", line: null });
  });

  await t.test("references follow the environment, and reads are known", async () => {
    const env = { VITE_API_URL: "https://qa.test", CDN_HOST: "qa.test", VITE_BETTA: "on" };
    const { VITE_CDN, messages } = await check(env, 0);
    assert.equal(VITE_CDN.value, "https://qa.test/x");
    assert.ok(VITE_CDN.usedIn.includes("main.js"), VITE_CDN.usedIn);
    assert.match(messages.join("\n"), /`VITE_BETTA` is set, but the app reads `VITE_BETA`/);
    const unset = messages.flatMap((text) => /^`(\w+)` is not set/.exec(text)?.[1] ?? []);
    assert.deepEqual(unset, ["VITE_BETA"]);
  });

  await t.test("the declarations compile beside Vite's and Node's", async () => {
    await unbake(["types", "--out", "env.d.ts"], { cwd });
    const compilerOptions = {
      strict: true,
      noEmit: true,
      module: "preserve",
      target: "es2022",
      skipDefaultLibCheck: true,
      typeRoots: [path.join(repository, "node_modules/@types")],
      types: ["node"],
    };
    const config = JSON.stringify({ compilerOptions, files: ["env.d.ts", "uses.ts"] });
    write(cwd, { "uses.ts": uses, "tsconfig.json": config });
    await run([path.join(repository, "node_modules/.bin/tsc")], { cwd });
  });
});
