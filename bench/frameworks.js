// What `unbake run` costs the Node server of a framework on Vite, against a plain rebuild. SvelteKit's
// server does the least for a request, so that our part shows the most.
//
//     node bench/frameworks.js        (Linux and two cores; needs wrk)

import path from "node:path";
import { run } from "../tests/support/commands.js";
import { app, node24, toolchain } from "../tests/support/folders.js";
import { HEAD, launch, requests, row } from "./node-servers.js";
import { stolenShare } from "./server/processes.js";
import { releaseBinary, scoped, table } from "./support.js";

/** @import { Scope } from "../tests/support/commands.js" */
/** @import { Side } from "./node-servers.js" */

const TOOLS = "frameworks-vite8";
const STARTS = 9;
const POSTS = 200;
const PAGES = {
  "A rendered page": "/",
  "A prerendered page": "/about",
  "One that was rendered again": "/posts/1",
};
const VALUES = { VITE_NAME: "qa", VITE_AUTHOR: "qa" };

/** @param {string} name */
const list = (name) => `<ul>{#each { length: 100 }, at}<li>Item {at} of {${name}}</li>{/each}</ul>`;
const FILES = {
  "package.json": '{ "type": "module" }',
  ".env": "VITE_NAME=built\nVITE_AUTHOR=built\n",
  "vite.config.js": `import adapter from "@sveltejs/adapter-node";
    import { sveltekit } from "@sveltejs/kit/vite";
    export default { plugins: [sveltekit({ adapter: adapter() })] };`,
  "src/app.html":
    "<!doctype html><html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>",
  "src/routes/+page.svelte": list("import.meta.env.VITE_NAME"),
  "src/routes/about/+page.js": "export const prerender = true;",
  "src/routes/about/+page.svelte": list('"us"'),
  "src/routes/posts/[id]/+page.js": `export const prerender = true;
    export const entries = () => Array.from({ length: ${POSTS} }, (_, id) => ({ id: "" + id }));`,
  "src/routes/posts/[id]/+page.svelte": list("import.meta.env.VITE_AUTHOR"),
};

/**
 * @param {Scope} scope
 * @param {string} [binary] Without it, the plain rebuild.
 * @returns {Promise<Side>}
 */
async function build(scope, binary) {
  const [cwd, env] = [await app(scope, TOOLS, FILES), await node24()];
  const vite = [
    "node",
    path.join(await toolchain(TOOLS), "node_modules/vite/bin/vite.js"),
    "build",
  ];
  if (binary) await run([binary, "build", "--", ...vite], { cwd, env });
  else await run(vite, { cwd, env: { ...env, ...VALUES } });
  const command = [...(binary ? [binary, "run", "--"] : []), "node", "build"];
  return { cwd, command, env: { ...env, ...VALUES }, shows: " of qa</li>" };
}

/** @param {Side[]} sides */
async function starts([plain, ours]) {
  const cases = {
    "new values that no prerendered page reads": { ...ours.env, VITE_AUTHOR: "built" },
    [`new values for ${POSTS} pages`]: ours.env,
  };
  const rows = [];
  for (const [title, env] of Object.entries(cases)) {
    const samples = /** @type {number[][]} */ ([[], []]);
    for (let round = 0; round < STARTS; round++) {
      for (const [at, side] of [plain, { ...ours, env }].entries()) {
        await scoped(async (scope) =>
          samples[at].push((await launch(scope, side, "/")).milliseconds),
        );
      }
    }
    rows.push(row(`Start with ${title}`, samples, "ms"));
  }
  return rows;
}

await scoped(async (scope) => {
  const sides = [await build(scope), await build(scope, await releaseBinary())];
  const stolen = stolenShare();
  console.log(table([HEAD, ...(await starts(sides)), ...(await requests(scope, sides, PAGES))]));
  console.log(`\nA hypervisor took ${stolen()} of the time`);
});
