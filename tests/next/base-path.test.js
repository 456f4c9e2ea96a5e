// A base path that next.config takes from a variable, with webpack and both routers. The build has
// none. libraries.test.js has Turbopack, and a build with one.

import assert from "node:assert/strict";
import { test } from "node:test";
import { manualSays } from "../docs/abilities.js";
import { binary, run, unbake } from "../support/commands.js";
import { app, readTree } from "../support/folders.js";
import * as support from "./support.js";

const { capture, deploy, next, observe, readyComponent, startReadOnly, startServer, underRun } =
  support;

const FILES = {
  "package.json": '{ "name": "tool" }',
  "next.config.js": `const base = process.env.NEXT_PUBLIC_BASE;
module.exports = {
  output: "standalone",
  ${support.UNTRACED},
  basePath: base || undefined,
  experimental: { cpus: 1 },
  redirects: async () => base ? [{ source: "/", destination: base, basePath: false, permanent: false }] : [],
  rewrites: async () => [{ source: "/alias", destination: "/other" }],
};`,
  "middleware.js": `export const config = { matcher: "/guarded" };
export default ({ nextUrl }) => new Response(nextUrl.basePath + " " + nextUrl.pathname);`,
  "dot.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="2" height="2"/>',
  "style.css": "body { background: url(./dot.svg) }",
  "worker.js": "postMessage(process.env.NEXT_PUBLIC_BASE);",
  "ready.js": readyComponent(
    `{process.env.NEXT_PUBLIC_BASE} <Link id="item" href="/items/1">item</Link> <Link id="alias" href="/alias">alias</Link> <Link href="/">home</Link>`,
    `import Link from "next/link";
     globalThis.lazy = async () => (await import("./lazy")).default;
     globalThis.ask = () => new Promise((resolve) => {
       new Worker(new URL("./worker.js", import.meta.url)).onmessage = ({ data }) => resolve(data);
     });`,
  ),
  "lazy.js": 'export default "loaded";',
  "app/layout.js": `import { Ready } from "../ready"; import "../style.css";
export default ({ children }) => <html><body>{children}<Ready /></body></html>;`,
  "app/page.js": "export default () => <main>home</main>;",
  "app/items/[id]/page.js": `"use client"; import { usePathname } from "next/navigation";
export default () => <main>{usePathname()}</main>;`,
  ...Object.fromEntries(
    ["old", "other"].map((name) => [
      `pages/${name}.js`,
      `import { useRouter } from "next/router"; import { Ready } from "../ready";
export const getStaticProps = () => ({ props: { name: "${name}" } });
export default function Page({ name }) { return <><main>{name} {useRouter().basePath}</main><Ready /></>; }`,
    ]),
  ),
};

const look = (t, url, base) =>
  observe(
    t,
    url,
    [[base || "/", "#item"], [`${base}/old`, "#alias"], [`${base}/none`]],
    [`${base}/guarded`, `${base}/old/`, ...(base ? ["/", `${base}/`, "/old"] : [])],
  );

test("the base path is chosen at start", async (t) => {
  const dir = await app(t, "next15", FILES);
  const build = await next("next15", "build");
  await capture(build, { cwd: dir });
  const captured = deploy(t, dir);
  const output = Object.entries(readTree(`${captured.app}/.next`)).filter(
    ([it]) => !it.startsWith(".unbake"),
  );
  assert.deepEqual(
    output.filter(([, bytes]) => bytes.includes("unbakebase")).map(([it]) => it),
    [],
  );
  const base = "/a.b/tool";
  const env = { NEXT_PUBLIC_BASE: base };

  await t.test("with the build's, nothing is rendered", async (t) => {
    const server = await startReadOnly(t, captured, [], {});
    const seen = await look(t, server.url, "");
    assert.deepEqual([seen["/"].followed[0], seen["/old"].followed[0]], ["/items/1", "other "]);
    assert.deepEqual([seen["/"].errors, seen["/old"].errors], [[], []]);
    assert.deepEqual(
      [seen["/guarded"].body, seen["/old/"].headers.location],
      [" /guarded", "/old"],
    );
    assert.doesNotMatch(server.heard.output, /unbake|warning/);
  });

  await t.test("an env file that is a pipe is read once", async () => {
    for (const flags of ["", "--base-path /piped"]) {
      const script = `"$0" run ${flags} --env-file <(echo A=1) -- sh -c 'echo $A$NEXT_PUBLIC_BASE'`;
      const { stdout } = await run(["bash", "-c", script, binary], { cwd: captured.root });
      assert.equal(stdout, flags ? "1/piped\n" : "1\n");
    }
  });

  await t.test("a path that is none is refused", async () => {
    for (const [flags, env] of [
      [["--base-path", "/a b"], {}],
      [[], { NEXT_PUBLIC_BASE: '/"x' }],
    ]) {
      const { stderr } = await unbake(["check", ...flags], { cwd: captured.root, env, status: 1 });
      assert.match(stderr, /cannot be the base path/);
    }
  });

  const byFlag = await startReadOnly(t, captured, ["--base-path", `${base}/`], {});
  const byNextStart = await startServer(t, underRun(await next("next15", "start")), {
    cwd: dir,
    env,
  });
  const seen = [await look(t, byFlag.url, base), await look(t, byNextStart.url, base)];
  const page = await support.hydrated(t, byFlag.url + base);
  assert.equal(await page.evaluate(() => window.ask()), base, "in a worker");
  assert.equal(await page.evaluate(() => window.lazy()), "loaded");
  await Promise.all([page.context().close(), byNextStart.stop()]);

  await t.test("equals a rebuild", async (t) => {
    await run(build, { cwd: dir, env });
    const plain = deploy(t, dir);
    const expected = await look(
      t,
      (await startServer(t, plain.command, { cwd: plain.root, env })).url,
      base,
    );
    assert.equal(expected[`${base}/old`].followed[0], `other ${base}`);
    for (const it of seen) assert.deepEqual(it, expected);
    manualSays("Next.js", { "Base path": true });
  });
});
