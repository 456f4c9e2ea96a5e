// The starter of `tanstack create`, with reads added.

import fs from "node:fs";
import path from "node:path";
import { run } from "../support/commands.js";
import { write } from "../support/folders.js";
import { components, fetchPosts, ready } from "./react-app.js";
import { RAW_RESPONSE } from "./support.js";

const route = (
  address,
  imports,
  options,
  page,
) => `import { Link, createFileRoute } from "@tanstack/react-router";
  import { createServerFn } from "@tanstack/react-start";
  ${imports}
  export const Route = createFileRoute("${address}")({ ${options} component: Page });
  function Page() { return <>${page}</>; }`;

const files = (isStatic) => ({
  "src/components.tsx": components,
  "src/ready.tsx": ready,
  "src/routes/index.tsx": route(
    "/",
    'import { InBrowser, values } from "../components";',
    "head: () => ({ meta: [{ title: import.meta.env.VITE_FLAG }] }),",
    // A server function needs the server, which a full load of /posts does not.
    `<main>{values()}</main><a href="/posts">a</a>${isStatic ? "" : '<Link to="/live">b</Link>'}<InBrowser />`,
  ),
  "src/routes/posts.tsx": route(
    "/posts",
    `import { Ready } from "../ready";
    const posts = createServerFn().handler(async () => import.meta.env.VITE_NAME + " " + await ${fetchPosts});`,
    "loader: () => posts(),",
    "<main>{Route.useLoaderData()}</main><Ready />",
  ),
  "src/routes/plain.tsx": route(
    "/plain",
    'import { Ready } from "../ready";',
    "",
    "<main data-stamp={Math.random()} suppressHydrationWarning>plain</main><Ready />",
  ),
  ...(!isStatic && {
    "src/routes/raw.ts": `import { createFileRoute } from "@tanstack/react-router";
      export const Route = createFileRoute("/raw")({ server: { handlers: { GET: () => ${RAW_RESPONSE} } } });`,
    "src/routes/live.tsx": route(
      "/live",
      `import { InBrowser } from "../components";
      const length = createServerFn().handler(() => process.env.SECRET.length);`,
      "loader: () => length(),",
      "<main>{import.meta.env.VITE_NAME} {Route.useLoaderData()}</main><InBrowser />",
    ),
  }),
});

export async function starter(dir, { isStatic, env, hasNitro }) {
  const flags = "--blank --no-install --no-git --no-intent --no-toolchain --yes --force".split(" ");
  await run(["tanstack", "create", "app", "--target-dir", dir, ...flags], { cwd: dir, env });
  const prerender = '{ prerender: { enabled: true, filter: (page) => page.path !== "/live" } }';
  const config = fs
    .readFileSync(path.join(dir, "vite.config.ts"), "utf8")
    .replace("tanstackStart()", `tanstackStart(${prerender})${hasNitro ? ", nitro()" : ""}`);
  const imports = hasNitro ? 'import { nitro } from "nitro/vite";\n' : "";
  write(dir, { ...files(isStatic), "vite.config.ts": imports + config });
}

const SRVX = "node node_modules/srvx/bin/srvx.mjs --prod --static ../client dist/server/server.js";

export const tanStackStart = {
  toolchain: "frameworks-vite8",
  create: starter,
  prefix: "VITE_",
  build: ["vite", "build"],
  server: {
    dir: "dist",
    command: SRVX.split(" "),
    needsPackages: true,
    files: "dist/client",
    handler: `import server from "./dist/server/server.js";
      export const fetch = (request) => server.fetch(request);`,
  },
  site: "dist/client",
  siteFlags: ["--dir", "dist/client"],
};
