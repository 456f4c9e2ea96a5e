import assert from "node:assert/strict";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve, unbake } from "../support/commands.js";
import { folder, toolchain } from "../support/folders.js";
import { behavesAsRebuilt } from "./differential.js";
import { nuxt } from "./nuxt.js";
import { toolEnv } from "./support.js";

async function more(t, { isStatic, dir, env, built, start, stops }) {
  await t.test("what the config computed is named", async () => {
    const said = await stops({ ...built, DOCS_HOST: "qa.example", NUXT_APP_BASE_URL: "/qa/" });
    assert.match(said, /error: `DOCS_HOST` was fixed .*NUXT_PUBLIC_DOCS sets that/);
    assert.match(said, /error: `NUXT_APP_BASE_URL` was fixed/);
    const { stderr } = await unbake(["check", dir], {
      env: { ...env, ...built, LANGUAGE_TAG: "de" },
    });
    assert.match(stderr, /warning: `LANGUAGE_TAG` was fixed .*`app`/);
  });

  if (!isStatic) {
    await t.test("Nuxt's own overrides are not called unexplained", async () => {
      const overrides = { NUXT_API_SECRET: "other", NUXT_APP_CDN_URL: "https://cdn.test/" };
      const { stderr } = await unbake(["check", dir], { env: { ...env, ...built, ...overrides } });
      assert.doesNotMatch(stderr, /may not take effect/);
    });
  }

  if (isStatic) {
    await t.test("the sitemap follows the site's URL", async (t) => {
      const app = await start(t, { NUXT_SITE_URL: "https://qa.example" });
      const sitemap = await (await fetch(`${app.url}/sitemap.xml`)).text();
      assert.match(sitemap, /<loc>https:\/\/qa\.example\/posts</);
    });
    return t.test("Nitro's own name for a value renders pages again", async (t) => {
      const app = await start(t, { NITRO_PUBLIC_NAME: "by Nitro" });
      assert.match(await (await fetch(app.url)).text(), /<main.*by Nitro/s);
    });
  }
  await t.test("a precached page gets a revision for each set of values", async (t) => {
    const workers = [];
    for (const name of ["one", "one", "two"]) {
      const app = await start(t, { ...built, NUXT_PUBLIC_NAME: name });
      workers.push(await (await fetch(`${app.url}/sw.js`)).text());
      assert.match(workers.at(-1), /revision:"[\w-]+"}\]\);$/);
    }
    assert.equal(workers[0], workers[1]);
    assert.notEqual(workers[0], workers[2]);
  });

  await t.test("Nuxt's own name for a private value will do", async (t) => {
    const app = await start(t, { NUXT_API_SECRET: "four" });
    assert.equal(await (await fetch(`${app.url}/api/length`)).text(), "4");
    assert.doesNotMatch(app.heard.stderr, /SECRET/);
  });
}

behavesAsRebuilt("Nuxt", 4, { ...nuxt, more });

/** Captures `nuxt generate` of an app that renders only in the browser. */
async function capture(t, settings, status) {
  const tools = await toolchain("nuxt4");
  const files = {
    ".env": "HOST_NAME=built.example\nAPI=https://${HOST_NAME}/v1\nVITE_NAME=built",
    "nuxt.config.ts": `export default { ssr: false, telemetry: false, ${settings},
      runtimeConfig: { public: { api: process.env.API } } };`,
    "app/app.vue": `<script setup>const text = [useRuntimeConfig().public.api, import.meta.env.VITE_NAME].join();</script>
      <template><main>{{ text }}</main></template>`,
  };
  const [cwd, env] = [folder(t, files, tools), await toolEnv(tools)];
  return { cwd, env, ...(await unbake(["build", "--", "nuxt", "generate"], { cwd, env, status })) };
}

test("Nuxt: `ssr: false`, with a .env file and a base path", async (t) => {
  const { cwd, env } = await capture(t, 'app: { baseURL: "/docs/" }', 0);
  const page = await newPage(t);
  for (const [values, expected] of [
    [{}, "https://built.example/v1,built"],
    [{ HOST_NAME: "qa.example", VITE_NAME: "QA" }, "https://qa.example/v1,QA"],
  ]) {
    const { url } = await serve(t, [], { cwd, env: { ...env, ...values } });
    await page.goto(new URL("/docs/deep/link", url).href);
    assert.deepEqual([await page.textContent("main"), page.errors], [expected, []]);
  }
});

test("Nuxt: another host's preset is refused", async (t) => {
  const { stderr } = await capture(t, 'nitro: { preset: "vercel-static" }', 1);
  assert.match(stderr, /error: .*uses Nitro's preset `vercel-static`/);
});
