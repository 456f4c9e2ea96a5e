// An app in the shape of Nuxt's minimal starter, with reads added. `create-nuxt` only downloads its
// starters from GitHub.

import { write } from "../support/folders.js";
import { RAW_RESPONSE } from "./support.js";

/** It loads the prerenderer in a worker thread, and installs nuxt-site-config. */
const WITH_SITEMAP =
  'modules: ["@nuxtjs/sitemap"], sitemap: { xsl: false }, site: { name: process.env.SITE_TITLE ?? "Shop", url: process.env.NUXT_SITE_URL }';
/** It sends a prerendered page with the hashes of that page's inline scripts. */
const WITH_POLICY =
  'modules: ["nuxt-security", "nuxt-site-config"], security: { rateLimiter: false, removeLoggers: false, headers: { strictTransportSecurity: false } }';

const config = (isStatic) => `export default defineNuxtConfig({
    compatibilityDate: "2025-07-15",
    devtools: { enabled: false },
    ${isStatic ? WITH_SITEMAP : WITH_POLICY},
    telemetry: false,
    sourcemap: false,
    app: { head: { htmlAttrs: { lang: process.env.LANGUAGE_TAG ?? "en" } } },
    routeRules: { "/spa": { ssr: false } },
    nitro: { prerender: { routes: ["/", "/posts", "/plain", "/spa"], ignore: ["/live"] } },
    vite: { define: { __RELEASE__: JSON.stringify(process.env.RELEASE ?? "none") } },
    runtimeConfig: {
      ${isStatic ? "" : "apiSecret: process.env.SECRET,"}
      public: {
        name: "", flag: "", late: "no late", empty: "", never: "",
        api: { url: process.env.API_URL || "/api", retries: 1 },
        docs: \`https://\${process.env.DOCS_HOST ?? "docs.example"}/\`,
      },
    },
  });`;

const page = (setup, body) =>
  `<script setup>${setup}</script><template><div>${body}<Ready /></div></template>`;

const files = (isStatic) => ({
  "nuxt.config.ts": config(isStatic),
  "public/sw.js": `workbox.precacheAndRoute([{url:"/",revision:"${"a".repeat(32)}"}]);`,
  "app/app.vue": "<template><NuxtPage /></template>",
  "app/utils/values.js": `export function values() {
      const { name, flag, late, empty, never, api } = useRuntimeConfig().public;
      return [
        name, flag === "on" ? "flag on" : "flag off", late, empty || "empty", never, api.url,
        api.retries + 1, import.meta.env.VITE_OWN, __RELEASE__,
      ].join("|");
    }`,
  "app/components/Ready.vue": `<script setup>
      const text = ref("");
      onMounted(() => void (text.value = values()));
    </script>
    <template><footer :data-ready="text ? '' : undefined">{{ text }}</footer></template>`,
  "app/components/Stamp.server.vue": `<script setup>const { flag } = useRuntimeConfig().public;</script>
    <template><span>island {{ flag }}</span></template>`,
  "app/pages/index.vue": page(
    "const text = values(), site = useSiteConfig();",
    `<main>{{ text }} {{ site.url }} {{ site.name }} {{ site.description }}</main><NuxtLink to="/posts">a</NuxtLink>${isStatic ? "" : '<NuxtLink to="/live">b</NuxtLink>'}`,
  ),
  "app/pages/posts.vue": page(
    'const { data } = await useFetch("/api/posts");',
    "<main>{{ data }} <Stamp /></main>",
  ),
  "app/pages/plain.vue": page(
    "const stamp = useState(() => Math.random());",
    '<main :data-stamp="stamp">plain</main>',
  ),
  "app/pages/spa.vue": page("const text = values();", "<main>{{ text }}</main>"),
  // No bundler follows this `require`, as with a native package. Nitro's server has the package.
  "server/api/posts.js": `export default defineEventHandler(async () => {
      ${isStatic ? "" : 'process.getBuiltinModule("module").createRequire(import.meta.url)("vue");'}
      const headers = { authorization: "Bearer " + process.env.CMS_TOKEN };
      const posts = await (await fetch(process.env.CMS + "/posts", { headers })).text();
      return useRuntimeConfig().public.name + " " + posts;
    });`,
  ...(!isStatic && {
    "server/routes/raw.js": `export default defineEventHandler(() => ${RAW_RESPONSE});`,
    "server/api/length.js":
      "export default defineEventHandler(() => useRuntimeConfig().apiSecret.length);",
    "app/pages/live.vue": page(
      'const text = values(), { data } = await useFetch("/api/length");',
      "<main>{{ text }} {{ data }}</main>",
    ),
  }),
});

export const nuxt = {
  toolchain: "nuxt4",
  create: (dir, { isStatic }) =>
    write(dir, {
      ...files(isStatic),
      "package.json": JSON.stringify({
        name: "app",
        type: "module",
        scripts: { build: `nuxt ${isStatic ? "generate" : "build"}` },
      }),
    }),
  prefix: "NUXT_PUBLIC_",
  build: ["npm", "run", "build"],
  server: {
    dir: ".output",
    command: ["node", ".output/server/index.mjs"],
    files: ".output/public",
    // As the preset `node-listener` gives it, which would take one more build.
    handler: `import http from "node:http";
      const { listen } = http.Server.prototype;
      export let node;
      http.Server.prototype.listen = function () { [node] = this.listeners("request"); return this; };
      await import("./.output/server/index.mjs");
      http.Server.prototype.listen = listen;`,
  },
  site: ".output/public",
  values: [
    {
      VITE_OWN: "own",
      API_URL: "https://api.example",
      RELEASE: "r1",
      NUXT_SITE_URL: "https://site.example",
      NUXT_PUBLIC_SITE_DESCRIPTION: "built name of the site",
    },
    {
      VITE_OWN: "another",
      API_URL: "",
      RELEASE: "r2",
      NUXT_PUBLIC_API_RETRIES: "20",
      NUXT_SITE_URL: "https://qa.example",
      NUXT_PUBLIC_SITE_DESCRIPTION: "for testers",
      NUXT_SITE_DEFAULT_LOCALE: "de",
      SITE_TITLE: "QA shop",
    },
  ],
  visits: [["/spa"]],
  readsOnEveryPage: true,
};
