// What capture adds to a build's time and to a page's size, beside the plain build. The times are
// of the processor, for all processes of the build.
//
//     node bench/capture.js [--runs 5] [vite7 vite8 cra vue-cli …]

import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { run } from "../tests/support/commands.js";
import { app, readTree } from "../tests/support/folders.js";
import { median, releaseBinary, scoped, sum, table } from "./support.js";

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

/** A config that must be observed: it passes variables on, and computes with one. */
const OBSERVED = {
  ".env": "VITE_API=https://api.test\nVITE_MOCK=no\nVITE_BASE=/\n",
  "vite.config.mjs": `import { loadEnv } from "vite";
    export default ({ mode }) => {
      const env = loadEnv(mode, ".");
      const settings = { api: env.VITE_API, mock: env.VITE_MOCK === "yes" };
      return { base: env.VITE_BASE, define: { SETTINGS: JSON.stringify(settings) } };
    };`,
};

/** @type {(app: App, files: App["files"]) => App} */
const withFiles = (app, files) => ({ ...app, files: { ...app.files, ...files } });

/** @type {Record<string, App>} */
const APPS = {
  vite7: vite(7, PLAIN),
  vite8: vite(8, REACT),
  "vite8-config": withFiles(vite(8, REACT), OBSERVED),
  "webpack-config": webpack("webpack", "dist", "webpack --mode production", {
    "src/index.js": VUE,
    "webpack.config.js": `module.exports = { plugins: [new (require("html-webpack-plugin"))(),
      new (require("webpack").DefinePlugin)({ LIMIT: JSON.stringify(process.env.LIMIT || "1") })] };`,
    ...modules("LIMIT"),
  }),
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
const rows = [["Build", "Plain", "`--no-compress`", "First", "Again", "Runtime"]];
for (const name of positionals.length > 0 ? positionals : Object.keys(APPS)) {
  await scoped(async (scope) => {
    const { toolchain, out, files } = APPS[name];
    const cwd = await app(scope, toolchain, files);
    const caches = path.join(cwd, "node_modules/.cache");
    /** @type {(before: string[], kept?: string) => Promise<number>} */
    const build = async (before, kept) => {
      // As in CI, no build finds the bundler's cache.
      fs.mkdirSync(caches, { recursive: true });
      for (const cache of fs.readdirSync(caches).filter((it) => it !== kept)) {
        fs.rmSync(path.join(caches, cache), { recursive: true });
      }
      const timed = ["bash", "-c", 'TIMEFORMAT="%U %S"; time "$@"', "bash"];
      const { stderr } = await run([...timed, ...before, "npm", "run", "build"], { cwd });
      return sum((stderr.trim().split("\n").at(-1) ?? "").split(" ").map(Number));
    };
    const capture = [binary, "build", "--"];
    /** @type {number[][]} */
    const rounds = [];
    for (let round = 0; round < Number(values.runs); round++) {
      const [plain, bare] = [
        await build([]),
        await build(capture.toSpliced(2, 0, "--no-compress")),
      ];
      rounds.push([plain, bare, await build(capture), await build(capture, "unbake")]);
    }
    const [plain, ...ours] = [0, 1, 2, 3].map((side) => median(rounds.map((it) => it[side])));
    const signed = (/** @type {number} */ number, digits = 0) =>
      (number < 0 ? "" : "+") + number.toFixed(digits);
    const added = ours.map(
      (it) => `${signed(it - plain, 2)} s (${signed((it / plain - 1) * 100)}%)`,
    );
    rows.push([name, `${plain.toFixed(2)} s`, ...added, `${runtimeBytes(path.join(cwd, out))} B`]);
  });
}
console.log(table(rows));
