// Standalone output has no next.config. This bundles it, with the webpack inside Next.js, into a
// program that `replay/program.cjs` can run at start.
"use strict";

const fs = require("node:fs");
const { isBuiltin } = require("node:module");
const path = require("node:path");
const { INERT } = require("../replay/program.cjs");
const { file: planFile } = require("./plan.cjs");

/**
 * The `paths` of tsconfig.json, as aliases.
 * @param {string} next
 * @param {string} root
 */
function aliases(next, root) {
  const file = ["tsconfig.json", "jsconfig.json"]
    .map((it) => path.join(root, it))
    .find(fs.existsSync);
  const json5 = require(`${next}/compiled/json5`);
  const options = file && json5.parse(fs.readFileSync(file, "utf8").trim() || "{}").compilerOptions;
  const plain = (/** @type {string} */ pattern) => pattern.replace(/\/?\*$/, "");
  return Object.entries(options?.paths ?? {}).map(([name, [target]]) => ({
    name: plain(name),
    alias: path.resolve(root, options.baseUrl ?? "", plain(target)),
  }));
}

/**
 * @param {string} next Next.js's `dist` folder.
 * @param {string} entry The config file.
 * @param {Set<string>} packages The packages to bundle. Any other package is taken for a plugin,
 *   and left out.
 * @returns {Promise<{ code: string, files: string[] }>} `files` are the project's own.
 */
async function bundle(next, entry, packages) {
  const root = path.dirname(entry);
  const bundled = require(`${next}/compiled/webpack/webpack.js`);
  bundled.init?.();
  const { webpack } = bundled;
  const isInstalled = (/** @type {string} */ file) => /[\\/]node_modules[\\/]/.test(file);

  /** @param {any} data */
  const external = async ({ request, context, getResolve }) => {
    if (isBuiltin(request) || (INERT.test(request) && !packages.has(request)))
      return `commonjs ${request}`;
    if (isInstalled(`${context}/`) || packages.has(request) || /^\.|\.json$/.test(request)) return;
    const target = await getResolve()(context, request).catch(() => "/node_modules/");
    return isInstalled(target) ? `commonjs ${request}` : undefined;
  };
  const compiler = webpack({
    mode: "none",
    target: "node",
    context: root,
    entry,
    node: false,
    output: {
      path: planFile(""),
      filename: "config.js",
      asyncChunks: false,
      library: { type: "commonjs2" },
    },
    externals: [external],
    resolve: {
      extensions: [".js", ".ts", ".mjs", ".cjs", ".json"],
      extensionAlias: { ".js": [".js", ".ts"] },
      alias: aliases(next, root),
    },
    module: {
      parser: { javascript: { createRequire: true, url: false } },
      rules: [
        { test: /\.m?js$/, resolve: { fullySpecified: false } },
        {
          test: /\.[cm]?ts$/,
          loader: require.resolve("./typescript-loader.cjs"),
          options: { next },
        },
      ],
    },
    optimization: { usedExports: true, sideEffects: true },
    plugins: [
      new webpack.DefinePlugin({
        "import.meta.dirname": "__dirname",
        "import.meta.filename": "__filename",
      }),
    ],
  });
  const { compilation } = await new Promise((resolve, reject) =>
    compiler.run((/** @type {unknown} */ error, /** @type {unknown} */ stats) =>
      error ? reject(error) : resolve(stats),
    ),
  );
  if (compilation.errors.length > 0) throw compilation.errors[0];
  /** @type {string[]} */
  const files = [...compilation.modules].flatMap((module) => module.resource ?? []);
  const code = fs.readFileSync(planFile("config.js"), "utf8");
  return { code, files: files.filter((file) => !isInstalled(file)) };
}

module.exports = { aliases, bundle };
