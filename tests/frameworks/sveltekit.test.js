import assert from "node:assert/strict";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { unbake } from "../support/commands.js";
import { app, toolchain } from "../support/folders.js";
import { behavesAsRebuilt } from "./differential.js";
import { deploy, observe, startReadOnly, toolEnv } from "./support.js";
import { svelteKit } from "./sveltekit.js";

const more = (version) =>
  async function (t, { isStatic, built, other, start, stops }) {
    await t.test("the template and the service worker follow", async (t) => {
      const app = await start(t, { ...other, PUBLIC_TAG: "new tag" });
      const page = await newPage(t);
      await page.goto(`${app.url}/plain`);
      assert.equal(await page.getAttribute("meta[name=description]", "content"), "new tag");
      const answer = await page.evaluate(async () => {
        const { active } = await navigator.serviceWorker.ready;
        active.postMessage("");
        return new Promise(
          (resolve) => (navigator.serviceWorker.onmessage = (it) => resolve(it.data)),
        );
      });
      assert.equal(answer, other.PUBLIC_NAME);
    });

    await t.test("what cannot work stops the start", async () => {
      assert.match(await stops({ ...built, VITE_FEED: "new" }), /list of pages.*VITE_FEED/);
      if (!isStatic) assert.match(await stops({}), /reads SECRET, which the build had/);
      if (version > 2)
        assert.match(await stops({ ...built, RETRIES: "many" }), /RETRIES.*not a number/s);
    });
  };

behavesAsRebuilt("SvelteKit", 2, { ...svelteKit(2, "frameworks-vite7"), more: more(2) });
behavesAsRebuilt("SvelteKit", 3, { ...svelteKit(3, "frameworks-vite8"), more: more(3) });

test("SvelteKit 2.20, whose Vite plugin does not show its config", async (t) => {
  const page = (name) => `<script>
      import { onMount } from "svelte";
      import { PUBLIC_NAME } from "$env/static/public";
      import { env } from "$env/dynamic/public";
      let text = $state("");
      onMount(() => void (text = PUBLIC_NAME + env.PUBLIC_LIVE));
    </script>
    <main>{${name}}</main><footer data-ready={text ? "" : undefined}>{text}</footer>`;
  const cwd = await app(t, "sveltekit2.20", {
    "package.json": '{ "type": "module" }',
    "svelte.config.js": `import adapter from "@sveltejs/adapter-node";
      export default { kit: { adapter: adapter(), csrf: { checkOrigin: !process.env.PUBLIC_OPEN } } };`,
    "vite.config.js": `import { sveltekit } from "@sveltejs/kit/vite";
      export default { plugins: [sveltekit()] };`,
    "src/app.html":
      "<!doctype html><html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>",
    "src/routes/+page.js": "export const prerender = true;",
    "src/routes/+page.svelte": page("PUBLIC_NAME"),
    "src/routes/live/+page.svelte": page("env.PUBLIC_LIVE"),
  });
  const env = { ...(await toolEnv(await toolchain("sveltekit2.20"))), PUBLIC_NAME: "built" };
  const built = await unbake(["build", "--", "vite", "build"], { cwd, env });
  assert.doesNotMatch(built.stderr, /^warning/m);
  assert.match(built.stdout, /PUBLIC_OPEN is fixed/);

  const values = { PUBLIC_NAME: "QA", PUBLIC_LIVE: "</script>" };
  const server = await startReadOnly(t, deploy(t, cwd, "build"), ["node", "build"], values);
  const { results, asked } = await observe(t, server.url, [["/"], ["/live"]]);
  assert.deepEqual(
    Object.values(results).map((it) => [it.sent.content[0], it.hydrated.content[1], it.errors]),
    [
      ["QA", "QA</script>", []],
      ["</script>", "QA</script>", []],
    ],
  );
  assert.ok(!asked.includes("/unbake-env.js"));
});
