// Node's async hooks go off again after the renders that new values cause, and no work loses its
// context over that.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { app } from "../support/folders.js";
import { capture, next, startServer, underRun } from "./support.js";

const WORK = `import { workAsyncStorage as storage } from "next/dist/server/app-render/work-async-storage.external";`;
const page = (before, body) => `${before}
export default async function Page() { ${body}; return <main>{process.env.NEXT_PUBLIC_NAME}</main>; }`;
const CHECK = "globalThis.check?.(storage)";

const FILES = {
  "package.json": "{}",
  // Tracing would take most of the build's time.
  "next.config.js": `module.exports = {
    experimental: { cpus: 1 },
    outputFileTracingExcludes: { "next-server": ["**/*"] },
  };`,
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/page.js": page("", ""),
  "app/slow/page.js": page(WORK, `await ${CHECK}`),
  "app/stale/page.js": page(
    `${WORK} export const revalidate = 1; let renders = 0;`,
    `if (renders++ > 0) await ${CHECK}`,
  ),
  "app/own/page.js": page(
    'import { AsyncLocalStorage } from "node:async_hooks"; const storage = new AsyncLocalStorage();',
    `storage.run({}, () => void ${CHECK})`,
  ),
  "app/dynamic/page.js": page(
    `${WORK} import { after } from "next/server"; export const dynamic = "force-dynamic";`,
    `after(${CHECK})`,
  ),
  "pages/old.js": "export default () => <main>{process.env.NEXT_PUBLIC_NAME}</main>;",
  "pages/unvisited.js": 'export default () => { console.log("rendered unasked"); return null; };',
};

// `check` takes longer than the quiet after which the hooks would go off.
const PROBE = `
globalThis.check = (storage) => new Promise((resolve) => setTimeout(resolve, 2500))
  .then(() => console.log("context", storage.getStore() ? "kept" : "lost"));
process.on("SIGUSR2", () => Promise.resolve()
  .then(() => console.log("hooks", require("node:async_hooks").executionAsyncId() ? "on" : "off")));`;

for (const name of ["next15", "next16"]) {
  test(name, { concurrency: 2 }, async (t) => {
    const dir = await app(t, name, { ...FILES, "probe.cjs": PROBE });
    const build = await next(name, "build", "--turbopack");
    await capture(build, { cwd: dir, env: { NEXT_PUBLIC_NAME: "built" } });
    const command = await next(name, "start");

    /** A server with values of its own, and so with no page in its cache. */
    async function visitor(t, value) {
      const probed = underRun(command.toSpliced(1, 0, "--require", "./probe.cjs"));
      const server = await startServer(t, probed, { cwd: dir, env: { NEXT_PUBLIC_NAME: value } });
      const open = async (route) =>
        assert.ok((await (await fetch(server.url + route)).text()).includes(`<main>${value}<`));
      // A cached page is asked for all the while, so that some request is always near.
      const until = async (pattern, poke) => {
        for (const end = Date.now() + 60_000; !pattern.test(server.heard.output); await sleep(50)) {
          assert.ok(Date.now() < end, `no ${pattern} in:\n${server.heard.output}`);
          await Promise.all([open("/"), poke?.()]);
        }
        return pattern.exec(server.heard.output)[0];
      };
      await open("/");
      return { open, until, heard: server.heard, askHooks: () => server.child.kill("SIGUSR2") };
    }

    const off = t.test("they go off after static pages, however slow", async (t) => {
      const { open, until, heard, askHooks } = await visitor(t, "static");
      await open("/old");
      await open("/slow");
      assert.equal(await until(/context \w+/), "context kept");
      await until(/hooks off/, askHooks);
      assert.doesNotMatch(heard.output, /rendered unasked/);
    });
    const kept = ["/dynamic", "/own", "/stale"].map((route) =>
      t.test(`work that outlives its request keeps its context: ${route}`, async (t) => {
        const { open, until } = await visitor(t, route);
        await open(route);
        const again = route === "/stale" ? () => open(route) : undefined;
        assert.equal(await until(/context \w+/, again), "context kept");
      }),
    );
    await Promise.all([off, ...kept]);
  });
}
