import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { repository, run } from "../support/commands.js";
import { app, readTree } from "../support/folders.js";
import { until } from "../support/waiting.js";
import { AWKWARD, front, results, revisit, underEachHost } from "./hosts.js";

const MAIN = `
  import { Component, provideZonelessChangeDetection } from "@angular/core";
  import { bootstrapApplication } from "@angular/platform-browser";
  import { provideRouter, RouterOutlet } from "@angular/router";
  import { provideServiceWorker } from "@angular/service-worker";

  @Component({ selector: "app-shop", imports: [RouterOutlet], template: "<router-outlet />" })
  class Shop {}

  fetch("assets/settings.json").then(async (response) => {
    const settings = await response.json();
    const team = () => import("./team").then((it) => it.Team);
    await bootstrapApplication(Shop, {
      providers: [
        provideZonelessChangeDetection(),
        provideRouter([{ path: "teams/:id", loadComponent: team }]),
        provideServiceWorker("ngsw-worker.js", { registrationStrategy: "registerImmediately" }),
        { provide: "settings", useValue: settings },
      ],
    });
  });`;

const TEAM = `
  import { Component, inject } from "@angular/core";
  import { Router } from "@angular/router";

  @Component({ template: "" })
  export class Team {
    constructor() {
      Object.assign(window, { results: [inject("settings" as any), inject(Router).url] });
    }
  }`;

/** As `SwUpdate.checkForUpdate` does. Left alone, the worker waits until it has been idle. */
async function checkForUpdate() {
  const { active } = await navigator.serviceWorker.ready;
  active.postMessage({ action: "CHECK_FOR_UPDATES", nonce: 1 });
}

test("Angular loads a settings template, with its service worker on", async (t) => {
  const example = readTree(path.join(repository, "examples/angular"));
  const workspace = JSON.parse(example["angular.json"]);
  workspace.projects.shop.architect.build.options.serviceWorker = "ngsw-config.json";
  const dir = await app(t, "angular", {
    "angular.json": JSON.stringify(workspace),
    "package.json": example["package.json"],
    "tsconfig.json": example["tsconfig.json"],
    "src/index.html": example["src/index.html"],
    "src/main.ts": MAIN,
    "src/team.ts": TEAM,
    "public/assets/settings.json.template":
      '{ "baseUrl": "${BASE_URL}", "retries": ${RETRIES:-3} }',
    "ngsw-config.json": JSON.stringify({
      index: "/index.html",
      assetGroups: [{ name: "app", resources: { files: ["/index.html", "/*.js", "/assets/**"] } }],
    }),
  });
  await run(["npx", "ng", "build"], { cwd: dir });

  await underEachHost(t, path.join(dir, "dist/shop/browser"), async (t, launch) => {
    const ingress = await front(t, { prefix: "/staff" });
    const url = `${ingress.url}/staff/teams/7`;
    const visitor = await newPage(t);
    let old;
    for (const BASE_URL of [AWKWARD, "/two"]) {
      const server = await launch({ env: { BASE_URL, PUBLIC_URL: "/staff" } });
      ingress.target = server.url;
      const expected = [{ baseUrl: BASE_URL, retries: 3 }, "/teams/7"];
      await revisit(visitor, url, { old, expected, update: checkForUpdate });
      old = expected;
      assert.equal((await fetch(`${server.url}/assets/settings.json.template`)).status, 404);

      // The worker caches a file only if it has the hash that ngsw.json gives.
      const { hashTable } = await (await fetch(`${server.url}/ngsw.json`)).json();
      assert.ok("/staff/assets/settings.json" in hashTable);
      const isCached = async (paths) => {
        const found = await Promise.all(paths.map((it) => caches.match(it)));
        return navigator.serviceWorker.controller !== null && found.every(Boolean);
      };
      await until("the app is cached", () => visitor.evaluate(isCached, Object.keys(hashTable)));
      await server.stop();
      assert.deepEqual(await results(visitor, url), expected);
    }
  });
});
