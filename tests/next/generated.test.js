// An app from create-next-app: TypeScript, Cache Components, a base path, and no monorepo around it.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { binary, run } from "../support/commands.js";
import { folder, toolchain, write } from "../support/folders.js";
import * as support from "./support.js";

const { backend, capture, deploy, installNext, observe, readyComponent, startServer } = support;

const FILES = {
  ".env": "NEXT_PUBLIC_NAME=from the build\nNEXT_PUBLIC_ITEMS=a\n",
  "handler.cjs":
    'module.exports = require("next/dist/server/lib/cache-handlers/default").createDefaultCacheHandler(1e6);',
  "src/settings.ts": 'export const target: string = process.env.MOVED_TO ?? "/built";',
  "src/app/ready.tsx": readyComponent(
    `{process.env.NEXT_PUBLIC_NAME} <Link id="partial" href="/partial">partial</Link>
     <Link id="item" href="/items/b">item</Link>`,
    'import Link from "next/link";',
  ),
  "src/app/partial/page.tsx": `
import { connection } from "next/server";
import { Suspense } from "react";
async function Cached() { "use cache: shared"; return <>cached {process.env.NEXT_PUBLIC_NAME}</>; }
async function Live() { await connection(); return <>live {process.env.NEXT_PUBLIC_NAME}</>; }
export default function Page() {
  return <main><Cached /> <Suspense fallback={<i aria-busy>waiting</i>}><Live /></Suspense></main>;
}`,
  "src/app/items/[id]/page.tsx": `
import { Suspense } from "react";
export const generateStaticParams = () => process.env.NEXT_PUBLIC_ITEMS!.split(",").map((id) => ({ id }));
export default function Page({ params }: PageProps<"/items/[id]">) {
  return <main>shell {process.env.NEXT_PUBLIC_NAME} <Suspense fallback={<i aria-busy>waiting</i>}>{params.then((it) => it.id)}</Suspense></main>;
}`,
  "src/app/whole/[id]/loading.tsx": "export default function Loading() { return <i aria-busy />; }",
  "src/app/whole/[id]/page.tsx": `
export const generateStaticParams = () => [{ id: "a" }];
export default async function Page({ params }: PageProps<"/whole/[id]">) {
  return <main>{process.env.NEXT_PUBLIC_NAME} {(await params).id}</main>;
}`,
  "src/app/action/page.tsx": `
import { cacheTag, updateTag } from "next/cache";
async function Stamp() { "use cache"; cacheTag("stamp"); return <output>{process.env.NEXT_PUBLIC_NAME} {Math.random()}</output>; }
export default function Page() {
  async function renew() { "use server"; updateTag("stamp"); }
  return <form action={renew}><Stamp /><button>renew</button></form>;
}`,
};

const OPTIONS = `
  output: "standalone",
  basePath: "/shop",
  cacheHandlers: { shared: process.cwd() + "/handler.cjs" },
  redirects: async () => [{ source: "/moved", destination: target, permanent: false }],`;

async function generate(t) {
  const parent = folder(t, {}, path.dirname(await toolchain("next16")));
  const tool = path.join(await toolchain("next16"), "node_modules/create-next-app/dist/index.js");
  const flags = "--ts --app --src-dir --cache-components --no-tailwind --no-eslint --use-npm";
  await run(
    ["node", tool, "web", ...flags.split(" "), "--skip-install", "--disable-git", "--yes"],
    {
      cwd: parent,
      // It keeps preferences, and asks a registry whether it is out of date.
      env: { HOME: parent, TMPDIR: parent, npm_config_registry: await backend(t, "registry") },
    },
  );
  const dir = path.join(parent, "web");
  await installNext(dir, "next16");
  write(dir, FILES);
  const edit = (name, change) =>
    write(dir, { [name]: change(fs.readFileSync(path.join(dir, name), "utf8")) });
  edit("next.config.ts", (text) =>
    `import { target } from "./src/settings";\n${text}`.replace("NextConfig = {", `$&${OPTIONS}`),
  );
  // Its fonts would come from the network.
  edit("src/app/layout.tsx", (text) =>
    text
      .replace(/.*next\/font\/google.*/, 'import { Ready } from "./ready";')
      .replace(/Geist(_Mono)?\(/g, "(")
      .replace('"Create Next App"', "process.env.NEXT_PUBLIC_NAME")
      .replace("{children}", "{children}<Ready />"),
  );
  // The starter's images ignore a base path, in any build.
  edit("src/app/page.tsx", (text) => text.replaceAll('src="/', 'src="/shop/'));
  return dir;
}

test("an app from create-next-app", async (t) => {
  const dir = await generate(t);
  const env = { NEXT_PUBLIC_NAME: "qa <&>", NEXT_PUBLIC_ITEMS: "b", MOVED_TO: "/partial" };
  const look = async (url) => {
    const visits = [
      ["/shop", "#item"],
      ["/shop/partial"],
      ["/shop/items/b"],
      ["/shop/whole/a"],
      ["/shop/nothing"],
    ];
    return observe(t, url, visits, ["/shop/moved"]);
  };

  await capture(["npm", "run", "build"], { cwd: dir });
  const { root, command } = deploy(t, dir, true);
  const start = [binary, "run", "--base-path", "/shop/", "--", ...command];
  const server = await startServer(t, start, { cwd: root, env });
  const seen = await look(server.url);

  await t.test("the shell of a page that was not prerendered has the values", async () => {
    const html = await (await fetch(`${server.url}/shop/items/other`)).text();
    assert.match(html, /shell <!-- -->qa &lt;&amp;&gt;/);
    assert.equal(/.{0,200}from the build.{0,50}/.exec(html)?.[0], undefined);
  });

  await t.test("a server action renews a cached page", async (t) => {
    const page = await newPage(t);
    const stamp = async () => {
      await page.goto(`${server.url}/shop/action`);
      await page.waitForSelector("[data-ready]");
      return page.textContent("output");
    };
    const before = await stamp();
    assert.match(before, /^qa <&> 0\./);
    assert.equal(await stamp(), before);
    await page.click("button");
    await page.waitForFunction((it) => document.querySelector("output").value !== it, before);
    assert.notEqual(await stamp(), before);
    assert.deepEqual(page.errors, []);
  });
  await server.stop();

  await t.test("equals a rebuild", async (t) => {
    await run(["npm", "run", "build"], { cwd: dir, env });
    const plain = deploy(t, dir, true);
    const oracle = await startServer(t, plain.command, { cwd: plain.root, env });
    const expected = await look(oracle.url);
    assert.equal(expected["/shop/partial"].hydrated.content[0], "cached qa <&> live qa <&>");
    assert.match(expected["/shop/whole/a"].headers["cache-control"], /^s-maxage/);
    assert.deepEqual(seen, expected);
  });
});
