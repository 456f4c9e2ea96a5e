// The starter of `sv create`, with reads added.

import fs from "node:fs";
import path from "node:path";
import { run } from "../support/commands.js";
import { write } from "../support/folders.js";
import { RAW_RESPONSE } from "./support.js";

const DECLARATIONS = `import { defineEnvVars } from "@sveltejs/kit/env";
const schema = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } });
const optional = schema((value) => ({ value }));
const number = schema((it) => (/^\\d+$/.test(it) ? { value: Number(it) } : { issues: [{ message: "not a number" }] }));
export const variables = defineEnvVars({
  PUBLIC_NAME: { public: true, static: true },
  PUBLIC_FLAG: { public: true, static: true },
  PUBLIC_EMPTY: { public: true },
  PUBLIC_LATE: { public: true, schema: optional },
  PUBLIC_NEVER: { public: true, schema: optional },
  RETRIES: { public: true, static: true, schema: number },
  CMS: { static: true },
  CMS_TOKEN: { static: true },
  SECRET: { static: true },
});`;

function files(version, isStatic) {
  const [fixed, secret, dynamic] =
    version > 2
      ? ["$app/env/public", "$app/env/private", 'import * as env from "$app/env/public";']
      : ["$env/static/public", "$env/static/private", 'import { env } from "$env/dynamic/public";'];
  return {
    ...(version > 2 && { "src/env.ts": DECLARATIONS }),
    "src/lib/values.js": `import { PUBLIC_FLAG, PUBLIC_NAME } from "${fixed}";
      ${dynamic}
      import * as all from "${fixed}";
      export const values = () => [
        PUBLIC_NAME, PUBLIC_FLAG === "on" ? "flag on" : "flag off", env.PUBLIC_LATE ?? "no late", all.PUBLIC_LATE,
        env.PUBLIC_EMPTY || "empty", typeof env.PUBLIC_NEVER, import.meta.env.VITE_OWN, ${version > 2 ? "env.RETRIES + 1" : ""}
      ].join("|");`,
    "src/lib/Ready.svelte": `<script>
        import { onMount } from "svelte";
        let { read = () => "ready" } = $props();
        let text = $state("");
        onMount(() => void (text = read()));
      </script>
      <footer data-ready={text ? "" : undefined}>{text}</footer>`,
    "src/routes/+layout.js": "export const prerender = true;",
    "src/routes/+page.svelte": `<script>
        import Ready from "../lib/Ready.svelte";
        import { values } from "../lib/values.js";
      </script>
      <svelte:head><title>{values()}</title>{@html '<script type="application/ld+json">{}</' + "script>"}</svelte:head>
      <main>{values()}</main><a href="/posts">a</a>${isStatic ? "" : '<a href="/live">b</a>'}<Ready read={values} />`,
    "src/routes/posts/+page.server.js": `import { CMS, CMS_TOKEN } from "${secret}";
      import { PUBLIC_NAME } from "${fixed}";
      export const load = async () => ({
        name: PUBLIC_NAME,
        posts: await (await fetch(CMS + "/posts", { headers: { authorization: "Bearer " + CMS_TOKEN } })).text(),
      });`,
    "src/routes/posts/+page.svelte": `<script>
        import Ready from "../../lib/Ready.svelte";
        let { data } = $props();
      </script>
      <main>{data.name} {data.posts}</main><Ready />`,
    "src/routes/plain/+page.svelte": `<script>import Ready from "../../lib/Ready.svelte";</script>
      <main data-stamp={Math.random()}>plain</main><Ready />`,
    "src/routes/feed/[name].txt/+server.js": `import { PUBLIC_NAME } from "${fixed}";
      export const prerender = true;
      export const entries = () => [{ name: import.meta.env.VITE_FEED ?? "all" }];
      export const GET = () => new Response("feed of " + PUBLIC_NAME);`,
    "src/service-worker.js": `import { PUBLIC_NAME } from "${fixed}";
      addEventListener("message", (event) => event.source.postMessage(PUBLIC_NAME));`,
    ...(!isStatic && {
      "src/routes/raw/+server.js": `export const GET = () => ${RAW_RESPONSE};`,
      "src/routes/live/+page.server.js": `import { SECRET } from "${secret}";
        export const prerender = false;
        export const load = () => ({ length: SECRET.length });`,
      "src/routes/live/+page.svelte": `<script>
          import Ready from "../../lib/Ready.svelte";
          import { values } from "../../lib/values.js";
          let { data } = $props();
        </script>
        <main>{values()} {data.length}</main><Ready read={values} />`,
    }),
  };
}

/** @type {(file: string, from: string | RegExp, to: string) => void} */
function edit(file, from, to) {
  const text = fs.readFileSync(file, "utf8");
  if (text.replace(from, to) === text) throw new Error(`the starter's ${file} has no ${from}`);
  fs.writeFileSync(file, text.replace(from, to));
}

export async function starter(dir, env, adapter, options = "") {
  const flags = ["--template", "minimal", "--types", "ts", "--no-add-ons", "--no-install"];
  await run(["sv", "create", dir, ...flags], { env });
  const config = path.join(dir, "vite.config.ts");
  edit(config, "'@sveltejs/adapter-auto'", `"@sveltejs/${adapter}"`);
  edit(config, "adapter: adapter()", options || "adapter: adapter() ");
}

export const svelteKit = (version, toolchain) => ({
  toolchain,
  async create(dir, { isStatic, env }) {
    const policy = 'csp: { directives: { "script-src": ["self"] } }';
    const options = `adapter: adapter(${isStatic ? '{ fallback: "200.html", precompress: true }' : ""}), ${policy}`;
    await starter(dir, env, isStatic ? "adapter-static" : "adapter-node", options);
    const tag = '<meta name="description" content="%sveltekit.env.PUBLIC_TAG%" />';
    edit(path.join(dir, "src/app.html"), "%sveltekit.head%", `${tag}%sveltekit.head%`);
    const all = files(version, isStatic);
    if (version > 2)
      all["src/env.ts"] = all["src/env.ts"].replace(
        "CMS:",
        "PUBLIC_TAG: { public: true, static: true },\nCMS:",
      );
    write(dir, all);
  },
  prefix: "PUBLIC_",
  compiledIn: ["PUBLIC_NAME"],
  build: ["vite", "build"],
  server: {
    dir: "build",
    command: ["node", "build"],
    files: "build/client",
    handler: 'export { handler as node } from "./build/handler.js";',
  },
  site: "build",
  values: [
    { VITE_OWN: "own", RETRIES: "1", PUBLIC_TAG: "tag" },
    { VITE_OWN: "another", RETRIES: "20" },
  ],
  fetches: ["/feed/all.txt", "/posts/__data.json"],
});
