// What `ng new --ssr` generates, with the suite's pages. Their public variables come from
// @ngx-env/builder, and their footer from environment.ts.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { QUICK, generate } from "../bundlers/angular-apps.js";
import { RAW } from "./support.js";

/** Stands in for another configuration's file. */
const WRITE_ENVIRONMENT = `
  import fs from "node:fs";
  const { NG_APP_MOTTO = "built motto", NG_APP_SHOP_RETRIES = "3" } = process.env;
  const values = { motto: NG_APP_MOTTO, shop: { retries: Number(NG_APP_SHOP_RETRIES) }, beta: false };
  fs.writeFileSync("src/environments/environment.ts", "export const environment = " + JSON.stringify(values));`;

const SHARED = `
  import { DOCUMENT, TransferState, afterNextRender, inject, makeStateKey, signal } from "@angular/core";
  declare global { const _NGX_ENV_: any; }
  export function ready() {
    const isReady = signal<string | null>(null);
    afterNextRender(() => isReady.set(""));
    return isReady;
  }
  /** The server works it out. A browser takes it from its page, or from the page that it goes to. */
  export const fromServer = (page: string, work: (origin: string) => Promise<string>) => async () => {
    const [state, key] = [inject(TransferState), makeStateKey<string>(page)];
    if (typeof window === "undefined") state.set(key, await work(inject(DOCUMENT).location.origin));
    if (state.hasKey(key)) return state.get(key, "");
    const html = new DOMParser().parseFromString(await (await fetch(page)).text(), "text/html");
    return JSON.parse(html.getElementById("ng-state")!.textContent!)[page];
  };`;

const page = (template, members = "") => `
  import { Component, inject } from "@angular/core";
  import { ActivatedRoute, RouterLink } from "@angular/router";
  import { environment } from "../environments/environment";
  import { ready } from "./shared";
  @Component({
    imports: [RouterLink],
    template: \`<main [attr.data-ready]="ready()">${template}</main>
      <footer>{{ environment.motto }} {{ environment.shop.retries + 1 }}</footer>
      <a routerLink="/posts">posts</a> <a routerLink="/live">live</a>\`,
  })
  export default class Page {
    ready = ready();
    environment = environment;
    data = inject(ActivatedRoute).snapshot.data["text"];
    name = _NGX_ENV_.NG_APP_NAME;
    ${members}
  }`;

const files = (isStatic) => ({
  "environment.mjs": WRITE_ENVIRONMENT,
  // unbake cannot know that the script only copies these into the leaves of the same names.
  "unbake.toml": "[vars]\nNG_APP_MOTTO.allow_fixed = true\nNG_APP_SHOP_RETRIES.allow_fixed = true",
  "public/motd.txt": "an asset",
  "src/app/app.html": "<router-outlet />",
  "src/app/shared.ts": SHARED,
  "src/app/home.ts": page(
    "{{ name }} {{ reads }}",
    `reads = JSON.stringify([
      _NGX_ENV_.NG_APP_FLAG === "on", _NGX_ENV_.NG_APP_LATE, _NGX_ENV_.NG_APP_EMPTY ?? "unset", _NGX_ENV_.NG_APP_NEVER ?? "unset",
    ]);`,
  ),
  "src/app/posts.ts": page("{{ name }} {{ data }}"),
  "src/app/live.ts": page("live {{ name }} {{ data }}"),
  "src/app/plain.ts": `
    import { Component } from "@angular/core";
    import { ready } from "./shared";
    @Component({ template: '<main [attr.data-ready]="ready()" [attr.data-stamp]="stamp">plain</main>' })
    export default class Plain { ready = ready(); stamp = Math.random(); }`,
  "src/app/app.routes.ts": `
    import { fromServer } from "./shared";
    const text = (url: string, init?: RequestInit) => fetch(url, init).then((it) => it.text());
    const posts = fromServer("posts", async (origin) => {
      const headers = { authorization: "Bearer " + process.env["CMS_TOKEN"] };
      const all = [text(process.env["CMS"] + "/posts", { headers }), text(origin + "/motd.txt"), text(origin + "/api/motto")];
      return (await Promise.all(all)).join();
    });
    const live = fromServer("live", async () => String(process.env["SECRET"]?.length));
    export const routes = [
      { path: "", loadComponent: () => import("./home") },
      { path: "posts", loadComponent: () => import("./posts"), resolve: { text: posts } },
      { path: "plain", loadComponent: () => import("./plain") },
      ${isStatic ? "" : '{ path: "live", loadComponent: () => import("./live"), resolve: { text: live } },'}
    ];`,
  "src/app/app.routes.server.ts": `
    import { RenderMode, ServerRoute } from "@angular/ssr";
    export const serverRoutes: ServerRoute[] = [
      ${isStatic ? "" : '{ path: "live", renderMode: RenderMode.Server },'}
      { path: "**", renderMode: RenderMode.Prerender },
    ];`,
  "ngsw-config.json": JSON.stringify({
    index: "/index.csr.html",
    assetGroups: [{ name: "app", resources: { files: ["/**/*.html", "/*.js"] } }],
  }),
});

const HOSTS = { NG_ALLOWED_HOSTS: "127.0.0.1" };
const quickly = Object.entries(QUICK).map((it) => it.join("="));

/** @returns {import("./differential.js").Subject} */
export const angular = (toolchain, flags = []) => ({
  toolchain,
  prefix: "NG_APP_",
  build: ["sh", "-c", `node environment.mjs && ${quickly.join(" ")} ng build`],
  server: {
    dir: "dist/shop",
    command: ["node", "dist/shop/server/server.mjs"],
    files: "dist/shop/browser",
    handler: 'export { reqHandler as node } from "./dist/shop/server/server.mjs";',
  },
  site: "dist/shop/browser",
  values: [HOSTS, { ...HOSTS, NG_APP_MOTTO: "<other> motto", NG_APP_SHOP_RETRIES: "7" }],

  async create(dir, { isStatic, env }) {
    const editProject = await generate(dir, env, ["--ssr", ...flags], files(isStatic));
    editProject(({ architect: { build } }) => {
      build.builder = "@ngx-env/builder:application";
      // Its release for Angular 20 does not know this option.
      delete build.options.security;
      Object.assign(build.options, {
        outputMode: isStatic ? "static" : "server",
        serviceWorker: "ngsw-config.json",
      });
    });
    const server = path.join(dir, "src/server.ts");
    const route = `$&
      app.get("/raw", (_, response) => void response.send("${RAW}"));
      app.get("/api/motto", async (_, response) => {
        response.send((await import("./environments/environment")).environment.motto);
      });`;
    fs.writeFileSync(
      server,
      fs.readFileSync(server, "utf8").replace("const app = express();", route),
    );
  },

  async more(t, { captured, other, start, stops }) {
    await t.test("pm2's own variable, which the server's starter reads, renders no page", () => {
      assert.doesNotMatch(captured.stdout, /pm_id +[/(]/);
    });
    await t.test("the service worker finds the hash of each page as it is sent", async (t) => {
      const { url } = await start(t, other);
      const { hashTable } = await (await fetch(`${url}/ngsw.json`)).json();
      assert.ok(
        ["/index.csr.html", "/posts/index.html", "/unbake-env.js"].every((it) => it in hashTable),
      );
      for (const [name, hash] of Object.entries(hashTable)) {
        const bytes = Buffer.from(await (await fetch(url + name)).arrayBuffer());
        assert.equal(createHash("sha1").update(bytes).digest("hex"), hash, name);
      }
    });
    await t.test("a value of another type stops the start", async () => {
      assert.match(
        await stops({ NG_APP_SHOP_RETRIES: "many" }),
        /`NG_APP_SHOP_RETRIES` is not a number/,
      );
    });
  },
});
