import assert from "node:assert/strict";
import { test } from "node:test";
import { serve, unbake } from "../support/commands.js";
import { folder, toolchain } from "../support/folders.js";
import { astro } from "./astro.js";
import { behavesAsRebuilt } from "./differential.js";
import { toolEnv } from "./support.js";

behavesAsRebuilt("Astro", 7, astro(7));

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
