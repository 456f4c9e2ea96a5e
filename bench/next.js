// What `unbake run` costs a Next.js server, against a plain rebuild of the same app.
//
//     node bench/next.js        (Linux and two cores; needs wrk)

import fs from "node:fs";
import path from "node:path";
import { run } from "../tests/support/commands.js";
import { app, toolchain } from "../tests/support/folders.js";
import { HEAD, launch, requests, row } from "./node-servers.js";
import { stolenShare } from "./server/processes.js";
import { releaseBinary, scoped, table } from "./support.js";

/** @import { Scope } from "../tests/support/commands.js" */
/** @import { Side } from "./node-servers.js" */

const STARTS = 7;
const POSTS = 200;
const PAGES = { "Cached page, App Router": "/", "Cached page, Pages Router": "/old" };
const VALUES = { NEXT_PUBLIC_NAME: "qa", UPSTREAM: "http://127.0.0.1:2" };

const BUILT = { NEXT_PUBLIC_NAME: "built", UPSTREAM: "http://127.0.0.1:1" };

const shown = (/** @type {typeof VALUES} */ env) => `<!-- -->${env.NEXT_PUBLIC_NAME}</li>`;

const LIST = `<ul>{Array.from({ length: 100 }, (_, at) =>
  <li key={at}>Item {at} of {process.env.NEXT_PUBLIC_NAME}</li>)}</ul>`;
const FILES = {
  "package.json": "{}",
  ".env": "NEXT_PUBLIC_NAME=built\nNEXT_PUBLIC_AUTHOR=\nUPSTREAM=http://127.0.0.1:1\n",
  "next.config.js": `module.exports = {
    output: "standalone",
    rewrites: async () => [{ source: "/api/:path*", destination: process.env.UPSTREAM + "/:path*" }],
  };`,
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/page.js": `"use client"; export default () => ${LIST};`,
  "app/posts/[id]/page.js": `
    export const generateStaticParams = () => Array.from({ length: ${POSTS} }, (_, id) => ({ id: "" + id }));
    export default () => <>{process.env.NEXT_PUBLIC_AUTHOR}{${LIST.replace("{process.env.NEXT_PUBLIC_NAME}", "posts")}}</>;`,
  "pages/old.js": `export const getStaticProps = () => ({ props: {} }); export default () => ${LIST};`,
};

/**
 * @param {Scope} scope
 * @param {string} [binary] Without it, the plain rebuild.
 * @returns {Promise<Side>}
 */
async function build(scope, binary) {
  const dir = await app(scope, "next16", FILES);
  const next = ["node", `${await toolchain("next16")}/node_modules/next/dist/bin/next`, "build"];
  if (binary) await run([binary, "build", "--", ...next], { cwd: dir });
  else await run(next, { cwd: dir, env: VALUES });
  const cwd = path.join(dir, ".next/standalone", path.basename(dir));
  return {
    cwd,
    command: [...(binary ? [binary, "run", "--"] : []), "node", "server.js"],
    env: VALUES,
    shows: shown(VALUES),
  };
}

/** @param {Side} side */
function emptyCache({ cwd }) {
  for (const cache of [".next/cache", ".next/server/route-cache"]) {
    fs.rmSync(path.join(cwd, cache), { recursive: true, force: true });
  }
}

/** @param {Side[]} sides */
async function starts(sides) {
  const cases = [
    { title: "the build's values", env: BUILT, isNew: true },
    {
      title: "a new value for next.config",
      env: { ...BUILT, UPSTREAM: VALUES.UPSTREAM },
      isNew: true,
    },
    { title: "new values for next.config and 2 pages", env: {}, isNew: true },
    { title: `new values for ${POSTS} pages more`, env: { NEXT_PUBLIC_AUTHOR: "qa" }, isNew: true },
    { title: "those again, with the cache kept", env: { NEXT_PUBLIC_AUTHOR: "qa" }, isNew: false },
  ].map((it) => ({ ...it, samples: /** @type {number[][]} */ ([[], []]) }));
  for (let round = 0; round < STARTS; round++) {
    for (const { env, isNew, samples } of cases) {
      for (const [at, side] of sides.entries()) {
        if (isNew) emptyCache(side);
        // The rebuild has its values compiled in.
        const values = { ...VALUES, ...env };
        const own = at === 0 ? side : { ...side, env: values, shows: shown(values) };
        await scoped(async (scope) =>
          samples[at].push((await launch(scope, own, "/")).milliseconds),
        );
      }
    }
  }
  return cases.map(({ title, samples }) => row(`Start with ${title}`, samples, "ms"));
}

await scoped(async (scope) => {
  const sides = [await build(scope), await build(scope, await releaseBinary())];
  const stolen = stolenShare();
  const rows = await starts(sides);
  sides.forEach(emptyCache);
  console.log(table([HEAD, ...rows, ...(await requests(scope, sides, PAGES))]));
  console.log(`\nNode ${process.versions.node}; a hypervisor took ${stolen()} of the time`);
});
