// Other ways to start the build that differential.js has captured.

import assert from "node:assert/strict";
import { freePort, unbake } from "../support/commands.js";
import { FETCHES, VISITS } from "./app.js";
import { deploy, next, observe, startReadOnly, startServer, underRun } from "./support.js";

const SOME = VISITS.filter(([route]) => /^\/($|posts\/three|no\/|old\/(plain|item))/.test(route));
const same = (now, seen) =>
  Object.keys(now).forEach((route) => assert.deepEqual(now[route], seen[route], route));

export const otherStarts =
  (name) =>
  async (t, { dir, root, command, env, seen }) => {
    await t.test("`next start` gives the same", async (t) => {
      const server = await startServer(t, underRun(await next(name, "start")), { cwd: dir, env });
      same(await observe(t, server.url, SOME, FETCHES), seen);
    });

    await t.test("runs as any user on a read-only root", async (t) => {
      const server = await startReadOnly(t, deploy(t, dir), [], env);
      same(await observe(t, server.url, SOME, FETCHES), seen);
      assert.doesNotMatch(server.heard.output, /EACCES|Failed/);
    });

    await t.test("runs with its defaults without `unbake run`", async (t) => {
      for (const [cwd, plain] of [
        [root, command],
        [dir, await next(name, "start")],
      ]) {
        const site = { NEXT_PUBLIC_SITE: "https://plain.test", UPSTREAM: env.UPSTREAM };
        const server = await startServer(t, plain, { cwd, env: site });
        const now = await observe(t, server.url, [["/"], ["/old/plain"]]);
        for (const { hydrated, errors } of [now["/"], now["/old/plain"]]) {
          assert.deepEqual([hydrated.title, errors], ["from the build", []]);
        }
        assert.match(now["/"].sent.tags[0], /https:\/\/plain\.test\/here/);
        const script = await fetch(`${server.url}/_next/unbake-env.js`);
        assert.match(await script.text(), /from the build/);
        await server.stop();
      }
    });

    await t.test("refuses what cannot work", async () => {
      const refused = async (flags, more) =>
        (
          await unbake(["run", ...flags, "--", ...command], {
            cwd: root,
            env: { ...env, ...more },
            status: 1,
          })
        ).stderr;
      assert.match(
        await refused(["--base-path", "/ui"]),
        /`\/ui`: this build is for `\/`.*compiled in/s,
      );
      assert.match(await refused([], { PUBLIC_URL: "https://a.test/ui" }), /base path `\/ui`/);
      const address = { ...env, PUBLIC_URL: "https://a.test" };
      await unbake(["run", "--", "true"], { cwd: root, env: address });
      assert.match(await refused([], { NEXT_PUBLIC_SITE: "no scheme" }), /NEXT_PUBLIC_SITE/);
      const listening = { UPSTREAM: "no scheme", HOSTNAME: "127.0.0.1", PORT: await freePort() };
      assert.match(
        await refused([], listening),
        /next\.config fails with this value of .*UPSTREAM/,
      );
    });
  };
