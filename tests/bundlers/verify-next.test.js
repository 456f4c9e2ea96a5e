// What a later step writes into `public/`, beside a Next.js server.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { deploy, installNext, startServer, underRun } from "../next/support.js";
import { unbake } from "../support/commands.js";
import { folder } from "../support/folders.js";

test("a value in public/ is named, and follows once it is verified", async (t) => {
  const cwd = folder(t, {
    "package.json": '{ "name": "postbuild" }',
    "next.config.mjs": `export default { output: "standalone" };`,
    "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
    "app/page.js": "export default () => <p>{process.env.NEXT_PUBLIC_SITE}</p>;",
    "robots.mjs": `import fs from "node:fs";
      fs.mkdirSync("public", { recursive: true });
      fs.writeFileSync("public/robots.txt", "Sitemap: " + process.env.NEXT_PUBLIC_SITE + "/sitemap.xml");`,
  });
  await installNext(cwd, "next16");
  const command = [
    "--",
    "sh",
    "-c",
    "node node_modules/next/dist/bin/next build && node robots.mjs",
  ];
  const options = { cwd, env: { NEXT_PUBLIC_SITE: "https://built.test" } };
  const named = await unbake(["build", ...command], options);
  assert.match(named.stdout, /NEXT_PUBLIC_SITE is fixed: .* into public\/robots\.txt/);

  const { stdout, stderr } = await unbake(["build", "--verify", ...command], options);
  assert.match(stdout, /safe to build once/);
  assert.deepEqual(stderr.match(/^Build \d/gm), ["Build 2"]);
  assert.match(fs.readFileSync(`${cwd}/public/robots.txt`, "utf8"), /built\.test/);

  const { root, command: server } = deploy(t, cwd, true);
  const env = { NEXT_PUBLIC_SITE: "https://qa.test" };
  const { url } = await startServer(t, underRun(server), { cwd: root, env });
  assert.equal(
    await (await fetch(`${url}/robots.txt`)).text(),
    "Sitemap: https://qa.test/sitemap.xml",
  );
});
