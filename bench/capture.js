// What capture adds to a build's wall time and to a page's size, beside the plain build.
//
//     node bench/capture.js [--runs 5] [vite7-large vite8-large vite8-config cra …]

import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";
import { run } from "../tests/support/commands.js";
import { app, readTree, toolchain } from "../tests/support/folders.js";
import { median, ratio, releaseBinary, scoped, sum, table } from "./support.js";

/** @typedef {{ toolchain: string, out: string, files: Record<string, string>, hasEditor?: boolean }} App */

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

/**
 * An app of realistic size: ours, with the Monaco editor and all its languages.
 * @type {(version: number, main: string) => App}
 */
const large = (version, main) => ({
  ...vite(version, `import { editor } from "monaco-editor"; ${main} editor.create(document.body);`),
  hasEditor: true,
});

/** @type {Record<string, App>} */
const APPS = {
  "vite7-large": large(7, PLAIN),
  "vite8-large": large(8, REACT),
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
  const call = /\(globalThis,["'`]__unbake_\w+["'`](,.*?unbake-env\.js[^)]*)?\)/.exec(text);
  if (!block || !call) throw new Error(`found no runtime in ${site}`);
  const start = text.lastIndexOf("function", text.lastIndexOf(".querySelector(", call.index));
  return block[0].length + call.index + call[0].length - start;
}

const { values, positionals } = parseArgs({
  options: { runs: { type: "string", default: "5" } },
  allowPositionals: true,
});
const binary = await releaseBinary();
const rows = [["Build", "Output", "Plain", "Added", "÷ plain", "CPU time ÷ plain", "Runtime"]];
for (const name of positionals.length > 0 ? positionals : Object.keys(APPS)) {
  await scoped(async (scope) => {
    const { toolchain: bundler, out, files, hasEditor } = APPS[name];
    const cwd = await app(scope, bundler, files);
    const [site, modules] = [path.join(cwd, out), path.join(cwd, "node_modules")];
    fs.mkdirSync(modules, { recursive: true });
    if (hasEditor) {
      const editor = path.join(await toolchain("monaco"), "node_modules/monaco-editor");
      fs.symlinkSync(editor, path.join(modules, "monaco-editor"));
    }

    /** @param {string[]} wrapper */
    async function build(wrapper) {
      // As in CI, no build finds a cache or an earlier output.
      for (const dir of [site, path.join(modules, ".cache")]) {
        fs.rmSync(dir, { recursive: true, force: true });
      }
      const timed = ["bash", "-c", 'TIMEFORMAT="%R %U %S"; time "$@"', "bash"];
      const command = [...timed, ...wrapper, "npm", "run", "build"];
      const { stderr } = await run(command, { cwd, timeout: 0 });
      const [wall, ...cpu] = (stderr.trim().split("\n").at(-1) ?? "").split(" ").map(Number);
      return { wall, cpu: sum(cpu) };
    }
    const [plain, captured] = /** @type {{ wall: number, cpu: number }[][]} */ ([[], []]);
    for (let round = 0; round < Number(values.runs); round++) {
      plain.push(await build([]));
      captured.push(await build([binary, "build", "--"]));
    }

    /** @param {"wall" | "cpu"} clock */
    const times = (clock) => [captured, plain].map((side) => side.map((it) => it[clock]));
    const [[ours, theirs], [ourCpu, theirCpu]] = [times("wall"), times("cpu")];
    const published = Object.entries(readTree(site)).filter(([it]) => !it.startsWith(".unbake"));
    rows.push([
      name,
      `${(sum(published.map(([, bytes]) => bytes.length)) / 1e6).toFixed(2)} MB`,
      `${median(theirs).toFixed(2)} s`,
      `${median(ours.map((it, at) => it - theirs[at])).toFixed(2)} s`,
      ratio(ours, theirs),
      ratio(ourCpu, theirCpu),
      `${runtimeBytes(site)} B`,
    ]);
  });
}
console.log(table(rows));
