// An app in the shape of Astro's minimal starter, with reads added. `create-astro` only downloads its
// starters from GitHub.

import assert from "node:assert/strict";
import { newPage } from "../support/chromium.js";
import { unbake } from "../support/commands.js";
import { write } from "../support/folders.js";
import { RAW_RESPONSE } from "./support.js";

/** One grey pixel. */
const PNG =
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==";

const config = (version, isStatic) => `import node from "@astrojs/node";
  import preact from "@astrojs/preact";
  import { defineConfig, envField } from "astro/config";
  import { writeFileSync } from "node:fs";

  const site = process.env.SITE_URL ?? "https://example.com";
  /** Writes a file as @astrojs/sitemap does. */
  const sitemap = { name: "sitemap", hooks: { "astro:build:done": ({ dir }) =>
    writeFileSync(new URL("sitemap-0.xml", dir), "<loc>" + new URL("/plain/", site) + "</loc>") } };
  const client = { context: "client", access: "public" };
  export default defineConfig({
    site,
    i18n: { locales: ["en"], defaultLocale: "en" },
    ${isStatic ? "" : 'adapter: node({ mode: "standalone" }),'}
    ${version > 5 ? "security" : "experimental"}: { csp: true },
    markdown: { syntaxHighlight: false },
    integrations: [preact(), sitemap, ((name) => ({ name: "takes-an-option", hooks: {} }))(process.env.OPTION)],
    redirects: { "/old": "/plain" },
    vite: { define: { __RELEASE__: JSON.stringify(process.env.RELEASE ?? "none") } },
    env: {
      schema: {
        RETRIES: envField.number({ ...client, int: true, max: 50 }),
        BETA: envField.boolean({ ...client, default: true }),
        THEME: envField.enum({ ...client, values: ["light", "dark"], default: "light" }),
        API: envField.string({ ...client, url: true, startsWith: "https://", optional: true }),
        PAGE_SIZE: envField.number({ context: "server", access: "public", default: 10 }),
        CMS_TOKEN: envField.string({ context: "server", access: "secret", optional: true }),
      },
    },
  });`;

const page = (head, body) => `---
import Layout from "../Layout.astro";
${head}
---
<Layout>${body}</Layout>`;

const files = (version, isStatic) => ({
  "package.json": JSON.stringify({
    name: "app",
    type: "module",
    dependencies: { astro: "*", "@astrojs/node": "*", "@astrojs/preact": "*", preact: "*" },
  }),
  // Astro has Vite evaluate a config in TypeScript, and imports any other itself.
  [isStatic ? "astro.config.ts" : "astro.config.mjs"]: config(version, isStatic),
  "src/dot.png": Buffer.from(PNG, "base64"),
  "src/values.js": `import { API, BETA, RETRIES, THEME } from "astro:env/client";
    import { site } from "astro:config/client";
    const { PUBLIC_FLAG } = import.meta.env;
    export const values = () => [
      import.meta.env.PUBLIC_NAME, PUBLIC_FLAG === "on" ? "flag on" : "flag off",
      import.meta.env.PUBLIC_LATE ?? "no late", import.meta.env.PUBLIC_EMPTY || "empty",
      typeof import.meta.env.PUBLIC_NEVER, RETRIES + 1, BETA === true, THEME, typeof API, __RELEASE__,
      site, import.meta.env.SITE,
    ].join("|");`,
  "src/Island.jsx": `import { useEffect, useState } from "preact/hooks";
    import { values } from "./values.js";
    export default function Island() {
      const [text, setText] = useState("");
      useEffect(() => setText(values()), []);
      return <footer data-ready={text ? "" : undefined}>{values()} {text}</footer>;
    }`,
  "src/Ready.astro": `<footer></footer>
    <script>
      const footer = document.querySelector("footer");
      footer.textContent = import.meta.env.PUBLIC_FLAG;
      footer.dataset.ready = "";
    </script>`,
  "src/Layout.astro": `<html lang="en">
      <head><meta charset="utf-8" /><title>Astro</title></head>
      <body><slot /></body>
    </html>
    <style>body { margin: 1em; }</style>`,
  "src/middleware.js": `export const onRequest = (context, next) => ((context.locals.seen = "seen"), next());`,
  "src/content.config.js": `import { defineCollection } from "astro:content";
    export const collections = { notes: defineCollection({ loader: () => [{ id: import.meta.env.NOTE ?? "a" }] }) };`,
  "src/pages/index.astro": page(
    `import { Image } from "astro:assets";
    import dot from "../dot.png";
    import Island from "../Island.jsx";
    import { values } from "../values.js";
    import { getAbsoluteLocaleUrl } from "astro:i18n";`,
    `<main>{values()} {Astro.locals.seen} {Astro.site} {Astro.url} {getAbsoluteLocaleUrl("en")}</main>
    <a href="/posts">a</a><a href="/live">b</a>
    <Image src={dot} alt="" width={Number(import.meta.env.WIDTH ?? 1)} /><Island client:load />`,
  ),
  "src/pages/posts.astro": page(
    `import { CMS_TOKEN, PAGE_SIZE } from "astro:env/server";
    import Ready from "../Ready.astro";
    const headers = { authorization: "Bearer " + CMS_TOKEN };
    const posts = await (await fetch(import.meta.env.CMS + "/posts", { headers })).text();`,
    "<main>{import.meta.env.PUBLIC_NAME} {posts} {PAGE_SIZE + 1}</main><Ready />",
  ),
  "src/pages/plain.astro": page(
    'import Ready from "../Ready.astro";',
    "<main data-stamp={Math.random()}>plain</main><Ready />",
  ),
  // It has no head, reads nothing on the server, and its script is small enough to be inlined.
  "src/pages/bare.astro": `<main>bare</main>
    <script>
      const main = document.querySelector("main");
      main.textContent = import.meta.env.PUBLIC_NAME;
      main.dataset.ready = "";
    </script>`,
  "src/pages/away.astro": `---
return Astro.redirect("/plain?flag=" + import.meta.env.PUBLIC_FLAG);
---`,
  "src/pages/feed/[name].txt.js": `import { getCollection } from "astro:content";
    export const getStaticPaths = () =>
      [import.meta.env.FEED ?? "all", "new"].map((name) => ({ params: { name }, props: { flag: import.meta.env.PUBLIC_FLAG } }));
    export const GET = async ({ params, props }) =>
      new Response([params.name, props.flag, (await getCollection("notes"))[0].id, typeof import.meta.env.COERCED].join());`,
  "src/pages/motto/[name].astro": `---
export const getStaticPaths = () => [{ params: { name: "one" }, props: { site: String(Astro.site) } }];
const setting = (all, name) => all[name] ?? "none";
---
{setting(import.meta.env, "MOTTO")} {Astro.props.site}`,
  "src/pages/drafts/[name].astro": `---
export const getStaticPaths = () => (import.meta.env.DRAFT ? [{ params: { name: "one" } }] : []);
---
draft`,
  "src/pages/404.astro": page(
    "",
    "<main>nothing for {import.meta.env.PUBLIC_FLAG}</main><footer data-ready></footer>",
  ),
  "src/pages/api.js": `export const prerender = ${isStatic};
    export const GET = () => Response.json([import.meta.env.SECRET.length, import.meta.env.PUBLIC_NAME]);`,
  ...(!isStatic && {
    "src/pages/raw.js": `export const prerender = false;
      export const GET = () => ${RAW_RESPONSE};`,
    "src/pages/banner.astro": `---
export const prerender = false;
---
{import.meta.env.BANNER ?? "no banner"}`,
    "src/Later.astro": "<p>{Astro.props.flag} {import.meta.env.PUBLIC_LATE}</p>",
    "src/pages/deferred.astro": page(
      'import Later from "../Later.astro";',
      "<Later server:defer flag={import.meta.env.PUBLIC_FLAG} />",
    ),
    "src/pages/live.astro": page(
      `import Island from "../Island.jsx";
      export const prerender = false;
      const { SECRET } = import.meta.env;`,
      "<main>{import.meta.env.PUBLIC_NAME} {SECRET.length} {Astro.site}</main><Island client:load />",
    ),
  }),
});

async function more(t, { isStatic, dir, env, built, other, start, stops }) {
  await t.test("a redirect and the page for a missing one follow", async (t) => {
    const app = await start(t, other);
    const response = await fetch(`${app.url}/missing`, { headers: { accept: "text/html" } });
    assert.equal(response.status, 404);
    assert.match(await response.text(), /nothing for on/);
    assert.match(
      await (await fetch(`${app.url}/away/`)).text(),
      /content="2;url=\/plain\?flag=on"/,
    );
  });

  if (!isStatic) {
    await t.test("a server island gets the props of a page that was rendered again", async (t) => {
      const [app, page] = [await start(t, other), await newPage(t)];
      await page.goto(`${app.url}/deferred`);
      assert.equal(await page.textContent("p"), "on late");
    });

    await t.test("a private variable with a fallback may be left out", async (t) => {
      const app = await start(t, other);
      assert.match(await (await fetch(`${app.url}/banner`)).text(), /no banner/);
      assert.doesNotMatch(app.heard.output, /BANNER/);
    });
  }

  await t.test("while `site` stays, a page that reads nothing is not rendered again", async (t) => {
    const stamps = [];
    for (const values of [built, { ...built, PUBLIC_NAME: "other" }]) {
      const html = await (await fetch(`${(await start(t, values)).url}/plain`)).text();
      stamps.push(/data-stamp="([\d.]+)/.exec(html)[1]);
    }
    assert.equal(stamps[0], stamps[1]);
  });

  await t.test("the schema is checked", async () => {
    const said = await stops({
      ...built,
      RETRIES: "51",
      BETA: "1",
      THEME: "red",
      API: "http://a.example",
    });
    for (const name of ["RETRIES", "BETA", "THEME", "API"])
      assert.match(said, new RegExp(`error: \`${name}\``));
  });

  await t.test("other pages or images stop the start", async () => {
    assert.match(await stops({ ...built, FEED: "some" }), /FEED.*drops \/feed\/all\.txt/s);
    assert.match(await stops({ ...built, DRAFT: "yes" }), /DRAFT.*adds \/drafts\/one/s);
    assert.match(await stops({ ...built, WIDTH: "2" }), /WIDTH.*dot\..*the build did not make/s);
  });

  await t.test("what the config and the content loaders used is named", async () => {
    const values = { ...built, OPTION: "b", NOTE: "b" };
    const { stderr } = await unbake(["check", dir], { env: { ...env, ...values } });
    assert.match(stderr, /`OPTION` was fixed at build time: .*astro\.config\.(mjs|ts)/);
    assert.match(stderr, /`NOTE` was fixed at build time: .*src\/content\.config\.js/);
  });
}

export const astro = (version) => ({
  toolchain: `astro${version}`,
  create: (dir, { isStatic }) => write(dir, files(version, isStatic)),
  prefix: "PUBLIC_",
  build: ["astro", "build"],
  server: {
    dir: "dist",
    command: ["node", "dist/server/entry.mjs"],
    needsPackages: true,
    files: "dist/client",
    handler: `process.env.ASTRO_NODE_AUTOSTART = "disabled";
      export const { handler: node } = await import("./dist/server/entry.mjs");`,
  },
  site: "dist",
  values: [
    { RETRIES: "1", THEME: "dark", RELEASE: "r1", API: "https://api.example", BANNER: "staging" },
    {
      BANNER: undefined,
      RETRIES: "20",
      BETA: "false",
      THEME: "",
      API: "",
      RELEASE: "r2",
      PAGE_SIZE: "3",
      COERCED: "true",
      SITE_URL: "https://qa.example",
      MOTTO: "onwards",
    },
  ],
  visits: [["/bare"]],
  fetches: ["/feed/all.txt", "/feed/new.txt", "/api", "/motto/one/", "/sitemap-0.xml"],
  // Each page is asked for at the origin of `site`.
  readsOnEveryPage: true,
  more,
});
