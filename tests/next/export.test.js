// `output: "export"`: there is no server, so only the browser's code can follow the values.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { manualSays } from "../docs/abilities.js";
import { newPage } from "../support/chromium.js";
import { run, serve, unbake } from "../support/commands.js";
import { app, folder, readTree } from "../support/folders.js";
import { capture, installPackage, next, observe, readyComponent } from "./support.js";

const LATE = `{isReady && JSON.stringify([
  process.env.NEXT_PUBLIC_TEXT, process.env.NEXT_PUBLIC_FLAG === "on" ? "taken" : "not taken",
  process.env.NEXT_PUBLIC_LATE ?? "fallback", process.env.PASSED_ON, window.early,
])}`;

const FILES = {
  "package.json": '{ "name": "site" }',
  ".env": "NEXT_PUBLIC_TEXT=built\nNEXT_PUBLIC_TITLE=built title\nNEXT_PUBLIC_ASKED=built\n",
  "next.config.js": `module.exports = {
    output: "export",
    basePath: "/docs",
    experimental: { cpus: 1 },
    env: { PASSED_ON: process.env.REGION || "nowhere" },
  };`,
  "instrumentation-client.js": `import { env } from "unbake";
    window.early = process.env.NEXT_PUBLIC_TEXT;
    window.env = env;
    window.ask = () => new Promise((resolve) => {
      new Worker(new URL("./worker.js", import.meta.url)).onmessage = ({ data }) => resolve(data);
    });`,
  "worker.js": "postMessage(process.env.NEXT_PUBLIC_TEXT);",
  "ready.js": readyComponent(
    `${LATE} <Link id="about" href="/about">about</Link>`,
    'import Link from "next/link";',
  ),
  "app/layout.js": `import { Ready } from "../ready";
    export default ({ children }) => <html><body>{children}<Ready /></body></html>;`,
  "app/page.js": "export default () => <main>home</main>;",
  "app/about/page.js": "export default () => <main>about</main>;",
  "app/frozen/page.js": "export default () => <main>{process.env.NEXT_PUBLIC_TITLE}</main>;",
  "app/loaded/page.js":
    "const title = process.env.NEXT_PUBLIC_TITLE; export default () => <main>{title}</main>;",
  "app/named/page.js": `import { env } from "unbake";
    export default () => <main>{env("NEXT_PUBLIC_UNSET")}</main>;`,
  "pages/old.js": `import { Ready } from "../ready";
    export default function Old() { return <><main>old</main><Ready /></>; }`,
  "pages/old-frozen.js":
    "export default function Old() { return <main>{process.env.NEXT_PUBLIC_TITLE}</main>; }",
};
const VISITS = [["/docs/", "#about"], ["/docs/about"], ["/docs/old"]];

test("an export", async (t) => {
  const cwd = await app(t, "next16", FILES);
  installPackage(cwd);
  const build = await next("next16", "build");
  const env = {
    NEXT_PUBLIC_TEXT: "</script> \"q\" 'a' é",
    NEXT_PUBLIC_FLAG: "on",
    NEXT_PUBLIC_LATE: "",
    NEXT_PUBLIC_ASKED: "by name",
    REGION: "north",
    DB_URL: "canary-database",
  };
  const { stderr } = await capture(build, { cwd });
  const named = [...stderr.matchAll(/^\s*(\/\S*): (.*)/gm)].map((it) => it.slice(1));
  assert.deepEqual(named, [
    ["/frozen", "NEXT_PUBLIC_TITLE"],
    ["/loaded", "NEXT_PUBLIC_TITLE"],
    ["/named", "NEXT_PUBLIC_UNSET"],
    ["/old-frozen", "NEXT_PUBLIC_TITLE"],
  ]);

  const server = await serve(t, ["out"], { cwd, env });
  const served = await observe(t, server.url, VISITS);
  const page = await newPage(t);
  await page.goto(`${server.url}/docs/`);
  await page.waitForSelector("[data-ready]");
  assert.equal(await page.evaluate(() => window.ask()), env.NEXT_PUBLIC_TEXT, "in a worker");
  assert.equal(await page.evaluate(() => window.env("NEXT_PUBLIC_ASKED")), "by name");
  await server.stop();

  const out = path.join(folder(t), "site");
  const title = { NEXT_PUBLIC_TITLE: "other" };
  const applied = await unbake(["apply", "out", "--out", out], { cwd, env: { ...env, ...title } });
  assert.match(applied.stderr, /warning.*NEXT_PUBLIC_TITLE.*\/frozen/s);
  assert.doesNotMatch(Object.values(readTree(out)).join(), /canary-database/);
  const written = await observe(t, (await serve(t, [out])).url, VISITS);

  const moved = await unbake(["apply", "out", "--out", `${out}2`, "--base-path", "/ui"], {
    cwd,
    status: 1,
  });
  assert.match(moved.stderr, /`\/ui\/`, but this build runs only at `\/docs\/`.*`basePath`/s);

  await run(build, { cwd, env });
  const expected = await observe(t, (await serve(t, ["out"], { cwd })).url, VISITS);
  assert.match(expected["/docs/old"].hydrated.content[1], /"taken","","north"/);
  assert.deepEqual([expected["/docs/"].errors, expected["/docs/"].wasClientSide], [[], true]);
  assert.deepEqual(served, expected);
  assert.deepEqual(written, expected);
  manualSays("Next.js export", { Values: true, "Prerendered pages": false, "Base path": false });
});
