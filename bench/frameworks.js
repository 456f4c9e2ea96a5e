// What `unbake run` costs the Node server of a framework on Vite, against a plain rebuild. SvelteKit's
// server does the least for a request, so that our part shows the most. React Router's page is a stream,
// as Astro's and TanStack Start's are.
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

const MODULES = path.join(await toolchain(TOOLS), "node_modules");
const SVELTEKIT = { files: FILES, tool: "vite", server: ["build"] };
const REACT_ROUTER = {
  files: {
    "package.json":
      '{ "type": "module", "dependencies": { "@react-router/node": "*", "isbot": "*" } }',
    ".env": FILES[".env"],
    "vite.config.js": `import { reactRouter } from "@react-router/dev/vite";
      export default { plugins: [reactRouter()] };`,
    "app/routes.js": 'export default [{ index: true, file: "home.jsx" }];',
    "app/root.jsx": `import { Outlet, Scripts } from "react-router";
      export default () => <html><head /><body><Outlet /><Scripts /></body></html>;`,
    "app/home.jsx": `export default () => <ul>{Array.from({ length: 100 }, (_, at) =>
      <li key={at}>{"Item " + at + " of " + import.meta.env.VITE_NAME}</li>)}</ul>;`,
  },
  tool: "react-router",
  server: [path.join(MODULES, "@react-router/serve/bin.cjs"), "build/server/index.js"],
};

/**
 * @param {Scope} scope
 * @param {{ files: Record<string, string>, tool: string, server: string[] }} framework
 * @param {string} [binary] Without it, the plain rebuild.
 * @returns {Promise<Side>}
 */
async function build(scope, { files, tool, server }, binary) {
  const [cwd, env] = [await app(scope, TOOLS, files), await node24()];
  const building = [path.join(MODULES, ".bin", tool), "build"];
  if (binary) await run([binary, "build", "--", ...building], { cwd, env });
  else await run(building, { cwd, env: { ...env, ...VALUES } });
  const command = [...(binary ? [binary, "run", "--"] : []), "node", ...server];
  return { cwd, command, env: { ...env, ...VALUES }, shows: " of qa</li>" };
}

/** @param {Side[]} sides */
async function starts([plain, ours]) {
  /** @type {Record<string, (round: number) => object>} Any other variable has a cache of its own. */
  const cases = {
    "new values that no prerendered page reads": () => ({ VITE_AUTHOR: "built" }),
    [`new values for ${POSTS} pages`]: (round) => ({ ROUND: `${round}` }),
    "those values again": (round) => ({ ROUND: `${round}` }),
  };
  const rows = [];
  for (const [title, more] of Object.entries(cases)) {
    const samples = /** @type {number[][]} */ ([[], []]);
    for (let round = 0; round < STARTS; round++) {
      const env = { ...ours.env, ...more(round) };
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
  const binary = await releaseBinary();
  const sides = [await build(scope, SVELTEKIT), await build(scope, SVELTEKIT, binary)];
  const streams = [await build(scope, REACT_ROUTER), await build(scope, REACT_ROUTER, binary)];
  const stolen = stolenShare();
  const rows = [
    ...(await starts(sides)),
    ...(await requests(scope, sides, PAGES)),
    ...(await requests(scope, streams, { "A rendered page of React Router": "/" })),
  ];
  console.log(table([HEAD, ...rows]));
  console.log(`\nA hypervisor took ${stolen()} of the time`);
});
