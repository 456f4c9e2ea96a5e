// Micro-frontends: a shell and a cart on one page, each built alone and started with its own values.
// Both belong to one package, as in an Nx workspace, and both read a variable named PUBLIC_API.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { run, serve } from "../support/commands.js";
import { balancer } from "../support/deploys.js";
import { app, folder, readTree, write } from "../support/folders.js";
import { capture } from "./differential.js";
import { fixedIn } from "./small-app.js";

const bin = (name) => ["node", `../node_modules/.bin/${name}`];

/** `session` is shared by both parts, so the shell provides it. Only the cart has `prices`. */
const sources = (env) => ({
  "package.json": JSON.stringify({
    name: "workspace",
    version: "1.0.0",
    dependencies: { session: "1.0.0", prices: "1.0.0" },
  }),
  ...Object.fromEntries(
    ["session", "prices"].flatMap((name) => [
      [
        `node_modules/${name}/package.json`,
        JSON.stringify({ name, version: "1.0.0", type: "module", main: "index.js" }),
      ],
      [`node_modules/${name}/index.js`, `export const ${name} = { api: ${env}.PUBLIC_API };`],
    ]),
  ),
  "shell/index.html": `<!doctype html><head></head><script type="module" src="/main.js"></script>`,
  "shell/main.js": `window.results = import("./start.js").then((it) => it.start());`,
  "shell/start.js": `
    import { session } from "session";
    export async function start() {
      const widget = await import("cart/widget");
      const cart = await (widget.describe ?? widget.default.describe)();
      return { shell: ${env}.PUBLIC_API, session, cart, isShared: cart.session === session };
    }`,
  "cart/main.js": `console.log("the cart alone");`,
  "cart/widget.js": `
    import { prices } from "prices";
    import { session } from "session";
    const api = ${env}.PUBLIC_API;
    export const describe = async () => ({ api, prices, session, ...(await import("./lazy.js")) });`,
  "cart/lazy.js": `export const currency = ${env}.PUBLIC_CURRENCY ?? "none";`,
});

const SHELL_SHARES = `shared: { session: { singleton: true } }`;
const CART = `name: "cart", exposes: { "./widget": __dirname + "/widget.js" },
  shared: { session: { singleton: true }, prices: {} }`;

const webpackConfig = (plugin, rest, options) => `
  const webpack = require("webpack");
  const Html = require("html-webpack-plugin");
  const { ModuleFederationPlugin } = ${plugin};
  const config = { mode: "production", context: __dirname, optimization: { minimize: false }, ${rest} };
  config.output.path = __dirname + "/dist";
  config.plugins.push(
    new webpack.EnvironmentPlugin({ PUBLIC_API: null, PUBLIC_CURRENCY: null }),
    new ModuleFederationPlugin({ ${options} }),
  );
  module.exports = config;`;

const WEBPACK_SHELL = `entry: "./main.js", output: { filename: "[name].[contenthash].js" }, plugins: [new Html()]`;
const ENHANCED = `require("@module-federation/enhanced/webpack")`;

const viteConfig = (imported, build, options) => `
  import ${imported};
  const __dirname = import.meta.dirname;
  export default {
    envPrefix: "PUBLIC_",
    build: { target: "esnext", ${build} },
    plugins: [federation({ ${options} })],
  };`;

const rsbuildConfig = (rest, options) => `
  import { pluginModuleFederation } from "@module-federation/rsbuild-plugin";
  const __dirname = import.meta.dirname;
  export default { root: __dirname, ${rest}, plugins: [pluginModuleFederation({ dts: false, ${options} })] };`;

const MANIFEST = "remotes: { cart: `cart@${process.env.CART_URL}/mf-manifest.json` }";
const NO_PAGE = `rollupOptions: { input: __dirname + "/main.js" }`;

/** `cors` lists the files that the plain build cannot load without CORS headers. */
const SET_UPS = {
  "webpack's own plugin, with no CORS": {
    env: "process.env",
    command: (part) => [...bin("webpack"), "-c", `${part}/webpack.config.js`],
    files: {
      "shell/webpack.config.js": webpackConfig(
        "webpack.container",
        WEBPACK_SHELL,
        `${SHELL_SHARES}, name: "shell", remotes: { cart: \`cart@\${process.env.CART_URL}/remoteEntry.js\` }`,
      ),
      "cart/webpack.config.js": webpackConfig(
        "webpack.container",
        "entry: {}, output: {}, plugins: [], optimization: { minimize: true }",
        `${CART}, filename: "remoteEntry.js"`,
      ),
    },
  },
  "@module-federation/enhanced, with a manifest and a hashed entry": {
    env: "process.env",
    command: (part) => [...bin("webpack"), "-c", `${part}/webpack.config.js`],
    cors: "/mf-manifest.json",
    files: {
      "shell/webpack.config.js": webpackConfig(
        ENHANCED,
        WEBPACK_SHELL,
        `${SHELL_SHARES}, name: "shell", dts: false, ${MANIFEST}`,
      ),
      "cart/webpack.config.js": webpackConfig(
        ENHANCED,
        `entry: {}, output: { filename: "[name].[contenthash].js", publicPath: "auto" }, plugins: []`,
        `${CART}, dts: false`,
      ),
    },
  },
  "Rsbuild, with the cart's address as its asset prefix": {
    env: "import.meta.env",
    command: (part) => [...bin("rsbuild"), "build", "-c", `${part}/rsbuild.config.mjs`],
    cors: "/mf-manifest.json",
    files: {
      "shell/rsbuild.config.mjs": rsbuildConfig(
        `source: { entry: { index: "./main.js" } }`,
        `${SHELL_SHARES}, name: "shell", ${MANIFEST}`,
      ),
      "cart/rsbuild.config.mjs": rsbuildConfig(
        `source: { entry: { index: "./main.js" } }, output: { assetPrefix: process.env.CART_URL + "/" }`,
        CART,
      ),
    },
  },
  "@module-federation/vite": {
    env: "import.meta.env",
    command: (part) => [...bin("vite"), "build", part],
    cors: "/*",
    files: {
      "shell/vite.config.mjs": viteConfig(
        `{ federation } from "@module-federation/vite"`,
        "",
        `${SHELL_SHARES}, name: "shell", dts: false, manifest: true,
         remotes: { cart: { type: "module", name: "cart", entry: process.env.CART_URL + "/remoteEntry.js" } }`,
      ),
      "cart/vite.config.mjs": viteConfig(
        `{ federation } from "@module-federation/vite"`,
        NO_PAGE,
        `${CART}, dts: false, manifest: true, filename: "remoteEntry.js"`,
      ),
      // The import fails unless this style sheet is preloaded from the cart's origin.
      "cart/lazy.js": `import "./lazy.css"; export const currency = import.meta.env.PUBLIC_CURRENCY;`,
      "cart/lazy.css": "body { color: green }",
    },
  },
  "@originjs/vite-plugin-federation": {
    env: "import.meta.env",
    command: (part) => [...bin("vite"), "build", part],
    cors: "/*",
    files: {
      "shell/vite.config.mjs": viteConfig(
        `federation from "@originjs/vite-plugin-federation"`,
        "",
        `${SHELL_SHARES}, name: "shell", remotes: { cart: process.env.CART_URL + "/assets/remoteEntry.js" }`,
      ),
      "cart/vite.config.mjs": viteConfig(
        `federation from "@originjs/vite-plugin-federation"`,
        NO_PAGE,
        `${CART}, filename: "remoteEntry.js"`,
      ),
    },
  },
};

/** Builds one part in both ways. The captured build sees other values than `env`. */
async function buildBoth(t, dir, command, out, env) {
  const built = { PUBLIC_API: "/api-of-the-build", CART_URL: "https://cart.build.example" };
  const captured = await capture(t, dir, command, { out, env: built, flags: ["--strict"] });
  fs.rmSync(path.join(dir, out), { recursive: true });
  await run(command, { cwd: dir, env });
  const plain = folder(t, readTree(path.join(dir, out)));
  return { captured: captured.site, plain, manifest: captured.manifest };
}

/** What the app reports, its errors, and the synchronous requests that it has made. */
async function open(page, url) {
  const blocking = [];
  page.on("request", (it) => it.resourceType() === "xhr" && blocking.push(it.url()));
  await page.goto(url);
  await page.waitForFunction(() => "results" in window);
  return { results: await page.evaluate(() => window.results), errors: page.errors, blocking };
}

for (const [title, { env: object, command, cors, files }] of Object.entries(SET_UPS)) {
  test(`each part has its own values: ${title}`, async (t) => {
    const dir = await app(t, "federation", { ...sources(object), ...files });
    const cartAddress = await balancer(t);
    const CART_URL = cartAddress.url;
    const env = {
      shell: { PUBLIC_API: "/shell", CART_URL },
      cart: { PUBLIC_API: "/cart", PUBLIC_CURRENCY: "EUR", CART_URL },
    };
    const connect = cors?.endsWith(".json") ? CART_URL + cors : "'none'";
    const policy = `default-src 'none'; script-src 'self' ${CART_URL}; style-src ${CART_URL}; connect-src ${connect}`;
    const headers = {
      shell: `/*\n  Content-Security-Policy: ${policy}\n`,
      cart: cors ? `${cors}\n  Access-Control-Allow-Origin: *\n` : "",
    };
    const [builds, urls] = [{}, { shell: {}, cart: {} }];
    for (const part of ["shell", "cart"]) {
      builds[part] = await buildBoth(t, dir, command(part), `${part}/dist`, env[part]);
      assert.deepEqual(fixedIn(builds[part].manifest), {});
      for (const way of ["plain", "captured"])
        write(builds[part][way], { _headers: headers[part] });
      urls[part].plain = (await serve(t, [builds[part].plain])).url;
      const flags = [builds[part].captured, "--strict"];
      urls[part].captured = (await serve(t, flags, { env: env[part] })).url;
    }
    async function visit(shell, cart) {
      cartAddress.deploy(urls.cart[cart]);
      return open(await newPage(t), urls.shell[shell]);
    }

    const expected = await visit("plain", "plain");
    const { shell, cart, isShared } = expected.results;
    assert.deepEqual(
      [shell, cart.api, cart.prices.api, cart.currency, isShared, expected.errors],
      ["/shell", "/cart", "/cart", "EUR", true, []],
    );
    assert.deepEqual(await visit("captured", "captured"), expected);
    assert.deepEqual(await visit("plain", "captured"), expected);
    assert.deepEqual(await visit("captured", "plain"), expected);

    // A returning visitor has the cart's files in the cache when the cart starts with another value.
    const page = await newPage(t);
    cartAddress.deploy(urls.cart.captured);
    await open(page, urls.shell.captured);
    const changed = { ...env.cart, PUBLIC_API: "/changed" };
    cartAddress.deploy((await serve(t, [builds.cart.captured], { env: changed })).url);
    assert.equal((await open(page, urls.shell.captured)).results.cart.api, "/changed");
    const askedAgain = cartAddress.answers.map((it) => it.path.slice(1));
    assert.deepEqual(
      askedAgain.filter((it) => builds.cart.manifest.hashed.includes(it)),
      [],
    );
  });
}

test("an address follows inside a promise, and is named where it cannot follow", async (t) => {
  const dir = await app(t, "federation", {
    "package.json": JSON.stringify({ name: "shell" }),
    "main.js": `
      window.results = import("promised/it").then((it) => it.default);
      window.later = () => [import("computed/it"), import("whole/it"), import("key/it")];`,
    "library.js": `window.library = process.env.PUBLIC_API;`,
    "second.js": `window.second = process.env.PUBLIC_API;`,
    "webpack.config.js": `
      const webpack = require("webpack");
      const Html = require("html-webpack-plugin");
      const { PROMISED = "fallback", COMPUTED, WHOLE, AS_KEY } = process.env;
      const container = "{ init() {}, get: async () => () => \`" + PROMISED + "/entry.js\` }";
      const remotes = {
        promised: "promise Promise.resolve(" + container + ")",
        computed: "computed@" + COMPUTED.toUpperCase(),
        whole: WHOLE,
        key: "promise Promise.resolve({ '" + AS_KEY + "': 1 })",
      };
      const part = (name, output, ...plugins) => ({
        mode: "production",
        entry: { [name]: "./" + name + ".js" },
        output,
        plugins: [new webpack.EnvironmentPlugin({ PUBLIC_API: null }), ...plugins],
      });
      const templateContent = '<script src="/second.js"></script>';
      module.exports = [
        part("main", {}, new Html({ templateContent }), new webpack.container.ModuleFederationPlugin({ name: "shell", remotes })),
        part("second", { uniqueName: "second" }),
        part("library", { uniqueName: "library", library: { type: "system" } }),
      ];`,
  });
  const env = {
    COMPUTED: "/computed/entry.js",
    WHOLE: "whole@/whole/entry.js",
    AS_KEY: "/key/entry.js",
  };
  const { site, manifest } = await capture(t, dir, bin("webpack"), { env });
  assert.deepEqual(fixedIn(manifest), {
    COMPUTED: "the bundler's config computed `remotes.computed` from it",
    WHOLE: "the bundler's config computed `remotes.whole` from it",
    AS_KEY: "main.js has it in a remote's address, where only a constant can stand",
  });

  const PROMISED = "`${'\"}\\";
  const { url } = await serve(t, [site, "--strict"], { env: { PROMISED, PUBLIC_API: "/qa" } });
  const page = await newPage(t);
  const blocking = await open(page, url).then((it) => it.blocking);
  // Three apps were built into this folder. SystemJS would run the library like this.
  await page.evaluate(() => {
    window.System = { register: (_, declare) => declare(() => {}, {}).execute() };
  });
  await page.addScriptTag({ url: "/library.js" });
  assert.deepEqual(
    await page.evaluate(async () => [await window.results, window.second, window.library]),
    [`${PROMISED}/entry.js`, "/qa", "/qa"],
  );
  assert.deepEqual(blocking, []);
  const envFile = await fetch(`${url}/unbake-env.js`).then((it) => it.text());
  assert.equal(new Set(envFile.match(/__unbake_\w+/g)).size, 3);
});
