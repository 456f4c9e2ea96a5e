// What capture adds to a build's time and to a page's size, beside the plain build.
//
//     node bench/capture.js [--runs 5] [vite5 vite8 cra vue-cli …]

import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { run } from "../tests/browser/support/commands.js";
import { app, readTree } from "../tests/browser/support/folders.js";
import { median, releaseBinary, scoped, seconds, table } from "./support.js";

/** @typedef {{ toolchain: string, out: string, files: Record<string, string> }} App */

const MODULES = 300;

/**
 * An app's own code. One module in ten reads a variable.
 * @param {string} read
 */
function modules(read) {
  const ids = Array.from({ length: MODULES }, (_, id) => id);
  /** @param {number} id */
  const code = (id) => `export function part${id}(items) {
    const limit = ${id % 10 === 0 ? `Number(${read})` : id};
    return items.filter((item) => item.size > limit).map((item) => \`\${item.name} in part ${id}\`);
  }`;
  return {
    ...Object.fromEntries(ids.map((id) => [`src/parts/${id}.js`, code(id)])),
    "src/parts/index.js": `${ids.map((id) => `import { part${id} } from "./${id}.js";`).join("\n")}
      export const parts = [${ids.map((id) => `part${id}`)}];`,
  };
}

/** @param {string} build */
const manifest = (build) =>
  JSON.stringify({ name: "bench", scripts: { build }, browserslist: ["last 1 chrome version"] });

const PLAIN = `import { parts } from "./parts/index.js"; window.parts = parts;`;
const REACT = `import { createRoot } from "react-dom/client"; ${PLAIN} createRoot(document.body).render("");`;
const VUE = `import { createApp } from "vue"; ${PLAIN} createApp({ render: () => "" }).mount("body");`;

/** @type {(version: number, main: string) => App} */
const vite = (version, main) => ({
  toolchain: `vite${version}`,
  out: "dist",
  files: {
    "package.json": manifest("vite build"),
    "index.html": `<!doctype html><script type="module" src="/src/index.js"></script>`,
    "src/index.js": main,
    ...modules("import.meta.env.VITE_LIMIT"),
  },
});

/** @type {(toolchain: string, out: string, build: string, files: App["files"]) => App} */
const webpack = (toolchain, out, build, files) => ({
  toolchain,
  out,
  files: {
    "package.json": manifest(build),
    "public/index.html": "<!doctype html><head>",
    ...files,
  },
});

/** @type {Record<string, App>} */
const APPS = {
  vite5: vite(5, PLAIN),
  vite7: vite(7, PLAIN),
  vite8: vite(8, REACT),
  cra: webpack("cra", "build", "react-scripts build", {
    "src/index.js": REACT,
    ...modules("process.env.REACT_APP_LIMIT"),
  }),
  "vue-cli": webpack("webpack", "dist", "vue-cli-service build", {
    "src/main.js": VUE,
    ...modules("process.env.VUE_APP_LIMIT"),
  }),
};

/**
 * Our function's definition and the data block, which holds no values here.
 * @param {string} site
 */
function runtimeBytes(site) {
  const text = Object.entries(readTree(site))
    .filter(([name]) => /^(?!\.unbake).*\.(js|html)$/.test(name))
    .map(([, bytes]) => bytes)
    .join("\n");
  const block = /<script type="application\/json" id="__unbake_.*?<\/script>/.exec(text);
  const call = /\(globalThis,["'`]__unbake_[^)]*\)/.exec(text);
  if (!block || !call) throw new Error(`found no runtime in ${site}`);
  const start = text.lastIndexOf("function", text.lastIndexOf(".querySelector(", call.index));
  return block[0].length + call.index + call[0].length - start;
}

const { values, positionals } = parseArgs({
  options: { runs: { type: "string", default: "5" } },
  allowPositionals: true,
});
const binary = await releaseBinary();
const rows = [["Build", "Plain", "Captured", "Added", "Ratio", "Runtime"]];
for (const name of positionals.length > 0 ? positionals : Object.keys(APPS)) {
  await scoped(async (scope) => {
    const { toolchain, out, files } = APPS[name];
    const cwd = await app(scope, toolchain, files);
    /** @param {string[]} before */
    const build = (...before) => {
      // As in CI, no build finds the last one's cache.
      fs.rmSync(path.join(cwd, "node_modules"), { recursive: true, force: true });
      return seconds(() => run([...before, "npm", "run", "build"], { cwd }));
    };
    await build();
    /** @type {number[][]} */
    const pairs = [];
    for (let round = 0; round < Number(values.runs); round++) {
      pairs.push([await build(), await build(binary, "build", "--no-compress", "--")]);
    }
    const [plain, captured] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
    const times = [plain, captured, captured - plain].map((time) => `${time.toFixed(2)} s`);
    const size = `${runtimeBytes(path.join(cwd, out))} B`;
    rows.push([name, ...times, (captured / plain).toFixed(2), size]);
  });
}
console.log(table(rows));
