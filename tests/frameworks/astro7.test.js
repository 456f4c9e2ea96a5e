import assert from "node:assert/strict";
import { test } from "node:test";
import { serve, unbake } from "../support/commands.js";
import { folder, toolchain } from "../support/folders.js";
import { astro } from "./astro.js";
import { behavesAsRebuilt } from "./differential.js";
import { toolEnv } from "./support.js";

behavesAsRebuilt("Astro", 7, astro(7));

/** Captures an app of one page, whose config has `settings`. */
async function capture(t, settings, status, more) {
  const tools = await toolchain("astro7");
  const files = {
    "astro.config.mjs": `export default { ${settings} };`,
    "src/pages/index.astro": "<main>{import.meta.env.PUBLIC_NAME} at {Astro.url.pathname}</main>",
    ...more,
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

test("Astro: a site under a base path, with no scripts and no 404 page", async (t) => {
  const settings = 'base: "/docs", trailingSlash: "never"';
  const about = { "src/pages/about.astro": "<main>about</main>" };
  const { cwd, env, stderr } = await capture(t, settings, 0, about);
  const { url } = await serve(t, ["dist"], { cwd, env: { ...env, PUBLIC_NAME: "QA" } });
  const open = (route) =>
    fetch(new URL(route, url), { headers: { accept: "text/html" }, redirect: "manual" });

  await t.test("its build gives no warning", () => assert.doesNotMatch(stderr, /warning/));

  await t.test("pages are rendered under the base path, which is fixed", async () => {
    assert.match(await (await open("/docs/")).text(), /QA at \/docs/);
    const moved = await unbake(["check", "dist", "--base-path", "/other/"], {
      cwd,
      env,
      status: 1,
    });
    assert.match(moved.stderr, /\/docs\//);
  });

  await t.test("a page is at its address without a slash", async () => {
    const response = await open("/docs/about");
    assert.equal(response.status, 200);
    assert.match(await response.text(), /<main>about/);
  });

  await t.test("an unknown route is not found", async () => {
    assert.equal((await open("/docs/missing")).status, 404);
  });
});
