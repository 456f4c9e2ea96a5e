import assert from "node:assert/strict";
import { test } from "node:test";
import { serve, unbake } from "../support/commands.js";
import { folder, toolchain } from "../support/folders.js";
import { astro } from "./astro.js";
import { behavesAsRebuilt } from "./differential.js";
import { toolEnv } from "./support.js";

async function more(t, { dir, env, built, other, start, stops }) {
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
    const values = { ...built, SITE_URL: "https://qa.example", OPTION: "b", NOTE: "b" };
    const { stderr } = await unbake(["check", dir], { env: { ...env, ...values } });
    assert.match(stderr, /`SITE_URL` was fixed at build time: .*`site`/);
    assert.match(stderr, /`OPTION` was fixed at build time: .*astro\.config\.mjs/);
    assert.match(stderr, /`NOTE` was fixed at build time: .*src\/content\.config\.js/);
  });
}

for (const version of [5, 6, 7]) behavesAsRebuilt("Astro", version, { ...astro(version), more });

/** Captures an app of one page, whose config has `settings`. */
async function capture(t, settings, status) {
  const tools = await toolchain("astro7");
  const files = {
    "astro.config.mjs": `export default { ${settings} };`,
    "src/pages/index.astro": "<main>{import.meta.env.PUBLIC_NAME} at {Astro.url.pathname}</main>",
  };
  const [cwd, env] = [folder(t, files, tools), await toolEnv(tools)];
  return { cwd, env, ...(await unbake(["build", "--", "astro", "build"], { cwd, env, status })) };
}

test("Astro: another host's adapter is refused", async (t) => {
  const adapter = `{ name: "@astrojs/vercel", hooks: { "astro:config:done": ({ setAdapter }) =>
    setAdapter({ name: "@astrojs/vercel", entrypointResolution: "auto", adapterFeatures: { buildOutput: "static" },
      supportedAstroFeatures: { staticOutput: "stable" } }) } }`;
  assert.match(
    (await capture(t, `adapter: ${adapter}`, 1)).stderr,
    /error: .*uses @astrojs\/vercel/,
  );
});

test("Astro: pages are rendered under the base path, which is fixed", async (t) => {
  const { cwd, env } = await capture(t, 'base: "/docs"', 0);
  const { url } = await serve(t, ["dist"], { cwd, env: { ...env, PUBLIC_NAME: "QA" } });
  assert.match(await (await fetch(new URL("/docs/", url))).text(), /QA at \/docs/);
  const { stderr } = await unbake(["check", "dist", "--base-path", "/other/"], {
    cwd,
    env,
    status: 1,
  });
  assert.match(stderr, /\/docs\//);
});
