import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { unbake } from "../support/commands.js";
import { app, node24, readTree, write } from "../support/folders.js";
import { QUICK, editJson, environmentFile, generate } from "./angular-apps.js";
import { differential } from "./differential.js";
import { AWKWARD } from "./sources.js";

const BUILT = {
  production: true,
  apiUrl: "https://built.test/v1",
  motto: "Built",
  beta: false,
  auth: { retries: 3, scopes: ["read"], clientID: "built-client", hint: null },
};
const STAGING = {
  production: true,
  apiUrl: AWKWARD,
  motto: "",
  beta: true,
  auth: { retries: -0.5, scopes: ["a", "</script>"], clientID: "built-client", hint: { a: 1 } },
};
const VALUES = {
  NG_APP_API_URL: AWKWARD,
  NG_APP_MOTTO: "",
  NG_APP_BETA: "true",
  NG_APP_AUTH_RETRIES: "-0.5",
  NG_APP_AUTH_SCOPES: '["a", "</script>"]',
  NG_APP_AUTH_HINT: '{"a":1}',
  NG_APP_PAGE_SIZE: "50",
  HOST_NAME: "qa.test",
  LIMIT: "7",
  PUBLIC_URL: "/x/two",
};

const lazy = (name) => `
  import { Component } from "@angular/core";
  import { environment } from "../environments/environment";
  @Component({ template: '<p i18n="@@hello">Hello</p> ${name} {{ motto }} @if (beta) { beta }' })
  export default class Page { motto = environment.motto; beta = environment.beta; }`;

const FILES = {
  "src/environments/environment.ts": environmentFile(BUILT),
  "src/environments/environment.development.ts": environmentFile({
    ...BUILT,
    apiUrl: "DEVELOPMENT",
  }),
  "src/globals.d.ts": "declare const PAGE_SIZE: number, LIMIT: number, CDN: string;",
  "src/de.json": '{ "locale": "de", "translations": { "hello": "Hallo" } }',
  // With three lazy chunks, the builder bundles its output a second time.
  ...Object.fromEntries(["a", "b", "c"].map((it) => [`src/app/${it}.ts`, lazy(it)])),
  "src/app/app.routes.ts": `export const routes = [
    { path: "a", loadComponent: () => import("./a") },
    { path: "b", loadComponent: () => import("./b") },
    { path: "**", loadComponent: () => import("./c") },
  ];`,
  "src/app/sum.worker.ts": `
    import { environment } from "../environments/environment";
    postMessage([PAGE_SIZE + LIMIT, CDN, environment.auth.clientID]);`,
  "src/main.ts": `
    /// <reference types="@angular/localize" />
    import { Router } from "@angular/router";
    import { bootstrapApplication } from "@angular/platform-browser";
    import { appConfig } from "./app/app.config";
    import { App } from "./app/app";
    import { environment } from "./environments/environment";
    const page: any = window;
    page.results = bootstrapApplication(App, appConfig).then(async (app) => {
      await app.whenStable();
      await app.injector.get(Router).navigateByUrl("/b");
      await app.whenStable();
      await page.startingWorkers();
      const worker = new Worker(new URL("./app/sum.worker", import.meta.url));
      const { data } = await new Promise<MessageEvent>((resolve) => (worker.onmessage = resolve));
      return { environment, defined: [PAGE_SIZE, LIMIT, CDN], worker: data, at: location.pathname };
    });`,
};

test("a localized app from `ng new` behaves as `ng build -c staging` does", async (t) => {
  const [dir, env] = [await app(t, "angular22"), { ...(await node24()), ...QUICK }];
  const editProject = await generate(dir, env, [], FILES);
  editProject((project) => {
    const { options, configurations } = project.architect.build;
    project.i18n = { locales: { de: "src/de.json" } };
    const polyfills = ["@angular/localize/init"];
    Object.assign(options, { localize: true, polyfills, subresourceIntegrity: true });
    options.security = { autoCsp: true };
    options.define = { PAGE_SIZE: "20" };
    configurations.staging.define = { PAGE_SIZE: "50" };
  });
  editJson(path.join(dir, "package.json"), ({ scripts }) => {
    scripts.build = `ng build --define "CDN='https://\${HOST_NAME:-built.test}/files'" --define LIMIT=$LIMIT`;
  });

  const command = ["npm", "run", "build"];
  const { site, manifest, output } = await differential(t, {
    dir,
    command,
    out: "dist/shop/browser",
    // Angular's cache is on. A plain build comes after the captured one, and must find nothing of it.
    buildEnv: { ...env, LIMIT: "5" },
    environments: { "nothing set": {}, "other values": VALUES },
    pages: ["/de/index.html", "/en-US/index.html"],
    rebuild(base) {
      if (!base) return command;
      write(dir, { "src/environments/environment.staging.ts": environmentFile(STAGING) });
      return [...command, "--", "-c", "staging", "--base-href", `${base}/`];
    },
    envFiles: ["de/unbake-env.js", "en-US/unbake-env.js"],
    check({ results, text }, { PUBLIC_URL = "" }) {
      const defined = PUBLIC_URL
        ? [50, 7, "https://qa.test/files"]
        : [20, 5, "https://built.test/files"];
      assert.deepEqual(results, {
        environment: PUBLIC_URL ? STAGING : BUILT,
        defined,
        worker: [defined[0] + defined[1], defined[2], "built-client"],
        at: `${PUBLIC_URL}/de/b`,
      });
      assert.match(text, PUBLIC_URL ? /Hallo\s+b beta/ : /Hallo\s+b Built/);
    },
  });

  await t.test("`build` lists the names, and ships no other configuration", () => {
    assert.deepEqual(Object.keys(manifest.vars), [
      "HOST_NAME",
      "LIMIT",
      ...[
        "API_URL",
        "AUTH_CLIENT_ID",
        "AUTH_HINT",
        "AUTH_RETRIES",
        "AUTH_SCOPES",
        "BETA",
        "MOTTO",
        "PAGE_SIZE",
      ].map((it) => `NG_APP_${it}`),
    ]);
    assert.match(output, /NG_APP_AUTH_RETRIES +"?3.* src\/environments\/environment\.ts/);
    assert.doesNotMatch(output, /warning:/);
    const fixed = Object.keys(manifest.vars).filter((name) => manifest.vars[name].fixed);
    assert.deepEqual(fixed, ["NG_APP_AUTH_CLIENT_ID"]);
    assert.ok(!Object.values(readTree(site)).some((it) => it.includes("DEVELOPMENT")));
  });

  await t.test("a value of another type stops the start", async () => {
    const misfits = {
      NG_APP_AUTH_RETRIES: "three",
      NG_APP_BETA: "maybe",
      NG_APP_AUTH_SCOPES: "{}",
      LIMIT: "x",
    };
    const { stderr } = await unbake(["serve", site], { env: { ...misfits, PORT: "0" }, status: 1 });
    for (const name of Object.keys(misfits)) assert.match(stderr, new RegExp(`error: \`${name}\``));
    assert.match(stderr, /`auth\.retries` in src\/environments\/environment\.ts/);
    assert.doesNotMatch((await unbake(["check", site])).stderr, /warning/);
  });
});
