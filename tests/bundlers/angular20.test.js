import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { serve, unbake } from "../support/commands.js";
import { QUICK, exampleWith } from "./angular-apps.js";
import { capture, observe } from "./differential.js";
import { behavesAsRebuilt, fixture } from "./fixture.js";

const ng = ["node", "../node_modules/.bin/ng", "build"];

test("@ngx-env/builder, with integrity hashes and a service worker, behaves as if rebuilt", async (t) => {
  const reads = fixture({
    env: "_NGX_ENV_",
    prefix: "NG_APP_",
    hasAssets: false,
    imports: `
      import { environment } from "./environments/environment";
      if (process.env.NODE_ENV !== "production") console.log("DEAD CODE");`,
    page: "environment, spellings: [import.meta.env.NG_APP_URL, process.env.NG_APP_BLANK],",
  });
  const dir = await exampleWith(
    t,
    (build) => {
      build.builder = "@ngx-env/builder:application";
      Object.assign(build.options, {
        browser: "src/fixture.js",
        subresourceIntegrity: true,
        serviceWorker: "ngsw-config.json",
        ngxEnv: { root: "." },
      });
    },
    {
      ...reads.files,
      "tsconfig.json": JSON.stringify({
        compilerOptions: {
          allowJs: true,
          outDir: "out",
          target: "es2022",
          module: "preserve",
          types: [],
          skipLibCheck: true,
        },
        include: ["src"],
      }),
      "src/index.html": `<!doctype html><html><head><meta charset="utf-8"><base href="/">
        <title>%NG_APP_TITLE%</title><meta name="unset" content="%NG_APP_NEVER%"></head><body></body></html>`,
      // These follow the variables that they read, and are none of their own.
      "src/environments/environment.ts": `
        declare const _NGX_ENV_: any;
        const flag = _NGX_ENV_.NG_APP_FLAG;
        export const environment = { isOn: flag === "on", api: _NGX_ENV_["NG_APP_URL"] + "/v1", title: "Own" };`,
      "ngsw-config.json": JSON.stringify({
        index: "/index.html",
        assetGroups: [{ name: "app", resources: { files: ["/index.html", "/*.js"] } }],
      }),
    },
  );
  const { site, manifest, stderr } = await behavesAsRebuilt(t, reads, {
    dir,
    command: ng,
    out: "dist/shop/browser",
    buildEnv: { ...QUICK, NODE_ENV: "production" },
    rebuild: (base) => [...ng, "--base-href", `${base}/`],
    unhashed: ["ngsw-worker.js", "safety-worker.js", "worker-basic.min.js"],
  });
  assert.doesNotMatch(stderr, /warning:/);
  assert.deepEqual(
    Object.values(manifest.vars).filter((it) => it.rule),
    [],
  );

  // The service worker takes a file only if it has the hash that ngsw.json gives.
  const { url } = await serve(t, [site], { env: { NG_APP_TEXT: "QA", PUBLIC_URL: "/ui" } });
  const { hashTable } = await (await fetch(`${url}/ui/ngsw.json`)).json();
  assert.ok("/ui/index.html" in hashTable && "/ui/unbake-env.js" in hashTable);
  for (const [name, hash] of Object.entries(hashTable)) {
    const bytes = Buffer.from(await (await fetch(url + name)).arrayBuffer());
    assert.equal(createHash("sha1").update(bytes).digest("hex"), hash, name);
  }
});

test("two keys with one name are an error", async (t) => {
  const dir = await exampleWith(t, () => {}, {
    "src/main.ts":
      'import { environment } from "./environments/environment"; console.log(environment);',
    "src/environments/environment.ts":
      'export const environment = { apiUrl: "a", api: { url: "b" } };',
  });
  const { stderr } = await unbake(["build", "--", ...ng], { cwd: dir, env: QUICK, status: 1 });
  assert.match(
    stderr,
    /`apiUrl` in \S+ and `api.url` in \S+ would both be the variable `NG_APP_API_URL`/,
  );
});

test("a shell script's --define follows, and what cannot follow is named", async (t) => {
  const dir = await exampleWith(t, () => {}, {
    "unbake.toml": "[vars.NG_APP_ADMIN]\nbake = true\n",
    "src/environments/environment.ts": `
      export const environment = Object.freeze({ admin: false, api: new URL("api", document.baseURI).href, size: 1,
        tries: (window as any).length, debug: (window as any).env?.debug });
      export const doubled = environment.size * 2;`,
    "src/environments/environment.prod.ts": 'export const environment = { api: "/prod" };',
    "src/main.ts": `
      import { doubled, environment } from "./environments/environment";
      import { environment as direct } from "./environments/environment.prod";
      (window as any).results = [environment, Object.isFrozen(environment), doubled, direct, region, STAGE];`,
  });
  const script = `${ng.join(" ")} --define region="'$REGION'" --define STAGE="'production'"`;
  const { site, stderr } = await capture(t, dir, ["sh", "-c", script], {
    out: "dist/shop/browser",
    env: { ...QUICK, REGION: "eu", UNRELATED: "production", NG_APP_SIZE: "9" },
  });
  assert.match(
    stderr,
    /src\/main\.ts imports \S+environment\.prod\.ts, whose values cannot change/,
  );
  const resultsWith = async (env) =>
    (await observe(t, (await serve(t, [site], { env })).url)).results;
  assert.deepEqual(await resultsWith({ NG_APP_SIZE: "", UNRELATED: "private" }), [
    { admin: false, api: "/api", size: 1, tries: 0, debug: "(undefined)" },
    true,
    2,
    { api: "/prod" },
    "eu",
    "production",
  ]);
  assert.deepEqual(
    await resultsWith({
      NG_APP_SIZE: "4",
      NG_APP_API: "/qa",
      REGION: "us",
      NG_APP_STAGE: "qa",
      NG_APP_TRIES: "3",
      NG_APP_DEBUG: "false",
    }),
    [
      { admin: false, api: "/qa", size: 4, tries: 3, debug: false },
      true,
      8,
      { api: "/prod" },
      "us",
      "qa",
    ],
  );
  const refused = await unbake(["check", site], { env: { NG_APP_ADMIN: "true" }, status: 1 });
  assert.match(refused.stderr, /`NG_APP_ADMIN` was fixed at build time/);
});

test("@ngx-env/builder's own run-time file gives way", async (t) => {
  const change = (build) => {
    build.builder = "@ngx-env/builder:application";
    build.options.ngxEnv = { root: ".", runtime: true };
  };
  const dir = await exampleWith(t, change, {
    "src/main.ts":
      "window.results = [import.meta.env.NG_APP_API, import.meta.env.NG_APP_LATER, globalThis._NGX_ENV_.NG_APP_API];",
  });
  const built = { ...QUICK, NG_APP_API: "https://built.test" };
  const { site, stderr } = await capture(t, dir, ng, { out: "dist/shop/browser", env: built });
  assert.doesNotMatch(stderr, /warning:/);
  const { url } = await serve(t, [site], { env: { NG_APP_API: "/qa", NG_APP_LATER: "set" } });
  assert.deepEqual((await observe(t, url)).results, ["/qa", "set", "/qa"]);
});
