import assert from "node:assert/strict";
import { test } from "node:test";
import { unbake } from "../support/commands.js";
import { folder, toolchain } from "../support/folders.js";
import { behavesAsRebuilt } from "./differential.js";
import { TOKEN, cms, deploy, observe, startReadOnly, toolEnv } from "./support.js";
import { starter, tanStackStart } from "./tanstack-start.js";

behavesAsRebuilt("TanStack Start", 1, tanStackStart);

test("TanStack Start with Nitro's server, which renders every page for each request", async (t) => {
  const tools = await toolchain(tanStackStart.toolchain);
  const [env, project] = [await toolEnv(tools), folder(t, {}, tools)];
  await starter(project, { env, hasNitro: true });
  const backend = { CMS: (await cms(t, "three posts")).url, CMS_TOKEN: TOKEN };
  const built = await unbake(["build", "--", "vite", "build"], {
    cwd: project,
    env: { ...env, ...backend, VITE_NAME: "built name" },
  });
  assert.doesNotMatch(built.stderr, /^warning/m);

  const values = { ...backend, VITE_NAME: "</script>", VITE_FLAG: "on", SECRET: "four" };
  const command = ["node", ".output/server/index.mjs"];
  const server = await startReadOnly(t, deploy(t, project, ".output"), command, values);
  const { results, asked } = await observe(t, server.url, [["/", "live"]]);
  const { sent, hydrated, followed, errors } = results["/ live"];
  const shown = "</script>|flag on|no late|empty|undefined";
  assert.deepEqual([sent.content[0], hydrated.content], [shown, [shown, shown]]);
  assert.deepEqual([followed[0], errors], ["</script> 4", []]);
  assert.ok(!asked.includes("/unbake-env.js"));
  assert.doesNotMatch(server.heard.output, /unbake:/);
});
