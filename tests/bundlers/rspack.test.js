import assert from "node:assert/strict";
import fs from "node:fs";
import { SourceMap } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { binary, repository, run } from "../support/commands.js";
import { app, readTree, write } from "../support/folders.js";
import { CANARY, capture, differential } from "./differential.js";
import { behavesAsRebuilt, defaults, fixture } from "./fixture.js";
import { RSBUILD, fixedIn, problems, visit } from "./small-app.js";
import { AWKWARD, picture, worker } from "./sources.js";

const ENV = "import.meta.env";
/** Longer than Rsbuild's own, with which the app's URL would be PUBLIC_URL, the base path. */
const p = "PUBLIC_APP_";

const rsbuildFixture = (hasWorkerImports) =>
  fixture({
    env: ENV,
    prefix: p,
    imports: `
      import typed from "./typed.ts";
      import notes from "./typed.ts?raw";
      ${hasWorkerImports ? 'import Inline from "./inline.js?worker&inline";' : ""}
      if (${ENV}.DEV || process.env.NODE_ENV !== "production") console.log("DEAD CODE");
      // With no value there is no definition, and no \`process\` either.
      const tried = (read) => { try { return read(); } catch {} };`,
    page: `
      typed, notes, classic: window.classic, region: __REGION__,
      process: [process.env.${p}URL, tried(() => process.env.${p}FLAG), typeof process],
      base: [${ENV}.BASE_URL, ${ENV}.ASSET_PREFIX, process.env.BASE_URL, process.env.ASSET_PREFIX],`,
    workers: (usual) => [...usual, ...(hasWorkerImports ? ["ask(new Inline())"] : [])],
  });

for (const version of [1, 2]) {
  test(`Rsbuild ${version}, with a template and a cache on disk, behaves as if rebuilt`, async (t) => {
    const reads = rsbuildFixture(version > 1);
    const dir = await app(t, `rspack${version}`, {
      ...reads.files,
      "package.json": '{ "name": "reads", "type": "module" }',
      "rsbuild.config.ts": `export default {
        source: {
          entry: { index: "./src/fixture.js", admin: "./src/admin.js" },
          define: { __REGION__: JSON.stringify(process.env.API_HOST || "nowhere") },
        },
        html: {
          template: ({ entryName }) => (entryName === "index" ? "./index.html" : undefined),
          title: "Admin of " + process.env.${p}TITLE,
          meta: { number: process.env.${p}NUMBER },
          templateParameters: { host: process.env.API_HOST },
        },
        output: { inlineStyles: /admin/ },
        security: { sri: { enable: true } },
        performance: { buildCache: { cacheDigest: [process.env.PUBLIC_URL] } },
      };`,
      "index.html": `<!doctype html><meta charset="utf-8"><title><%= ${ENV}.${p}TITLE %> (<%= ${ENV}.MODE %>)</title>
        <meta name="flag" content="<%= ${ENV}.${p}FLAG %> <%= process.env.${p}URL %>">
        <meta name="host" content="<%- host %>">
        <meta name="or" content="<%= ${ENV}.${p}FLAG || 'none' %> <%= ${ENV}.${p}BLANK || 'none' %>">
        <meta name="base" content="<%= ${ENV}.BASE_URL %> <%= process.env.ASSET_PREFIX %>">
        <script>window.classic = "<%= ${ENV}.${p}FLAG %>" === "on"</script>
        <body><img src="<%= assetPrefix %>/public.svg"></body>`,
      "public/public.svg": picture(3),
      "src/typed.ts": `export default ${ENV}.${p}URL! as string;`,
      "src/inline.js": worker(ENV, p),
      "src/admin.css": ".admin { background: url(./picture.svg) }",
      "src/admin.js": `import "./admin.css"; import { background } from "./probes.js";
        window.results = background("admin");`,
    });
    const first = await behavesAsRebuilt(t, reads, {
      dir,
      command: RSBUILD,
      rebuild(base, env) {
        // Rsbuild takes an empty variable for an unset one, unless a file says so.
        write(dir, { ".env.local": env[`${p}BLANK`] === "" ? `${p}BLANK=` : "" });
        return [...RSBUILD, `--base=${base}/`];
      },
      pages: ["/deep/link", "/admin.html"],
    });
    assert.match(first.manifest.bundler, new RegExp(`^Rsbuild ${version}.*, Rspack ${version}`));
    assert.deepEqual(first.manifest.vars[`${p}NEVER`].files, ["src/reads.js"]);

    // From the cache this time, after the plain builds, and with a variable more.
    fs.rmSync(`${dir}/.env.local`);
    const again = await capture(t, dir, RSBUILD, { env: { [`${p}TEXT`]: "set" } });
    assert.deepEqual(readTree(`${again.site}/static`), readTree(`${first.site}/static`));
    delete again.manifest.vars[`${p}TEXT`].default;
    delete first.manifest.vars[`${p}TEXT`].default;
    assert.deepEqual(again.manifest.vars, first.manifest.vars);
  });
}

test("plain Rspack, with ES modules and its own HTML plugin, behaves as if rebuilt", async (t) => {
  const reads = fixture({
    env: "process.env",
    prefix: "",
    hasObject: false,
    hasDotenv: false,
    isCommonJs: true,
    page: "base: __webpack_public_path__, classic: window.classic, filed: process.env.FILED,",
  });
  const dir = await app(t, "rspack2", {
    ...reads.files,
    "package.json": '{ "name": "plain" }',
    ".env.built": "FILED=http://filed.test\n",
    "index.html": `<!doctype html><html><head><meta charset="utf-8"></head><body>
      <script>window.classic = "<%= flag %>" === "on"</script></body></html>`,
    "rspack.config.mjs": `
      import { rspack } from "@rspack/core";
      import Dotenv from "dotenv-webpack";
      const { env } = process;
      const names = ["TEXT", "FLAG", "BLANK", "NEVER", "DERIVED"];
      export default {
        entry: "./src/fixture.js",
        cache: { type: "persistent", version: env.PUBLIC_URL ?? "" },
        output: { module: true, filename: "js/[name].[contenthash].js", cssFilename: "css/[name].[contenthash].css",
          clean: true, publicPath: (env.PUBLIC_URL ?? "") + "/" },
        module: { rules: [{ test: /\\.css$/, type: "css/auto" }, { test: /\\.svg$/, type: "asset/resource" }] },
        plugins: [
          new rspack.HtmlRspackPlugin({ template: "index.html", title: env.TITLE, templateParameters: { flag: env.FLAG || "off" } }),
          new Dotenv({ path: ".env.built", ignoreStub: true }),
          new rspack.DefinePlugin(Object.fromEntries(names.map((it) => ["process.env." + it, JSON.stringify(env[it])]))),
          new rspack.EnvironmentPlugin({ URL: undefined, NUMBER: 41, JSON: null }),
        ],
      };`,
  });
  const command = ["node", "../node_modules/.bin/rspack", "build"];
  const { manifest } = await behavesAsRebuilt(t, reads, { dir, command, buildEnv: defaults("") });
  assert.equal(manifest.framework, "rspack");
  assert.equal(manifest.vars.FILED.default.value, "http://filed.test");
});

test("create-rsbuild's React template behaves as if rebuilt", async (t) => {
  const parent = await app(t, "rspack2");
  const create = ["node", "../node_modules/.bin/create-rsbuild", "--no-git"];
  await run([...create, "--dir", "app", "--template", "react-js"], { cwd: parent });
  const dir = path.join(parent, "app");
  const source = fs.readFileSync(`${dir}/src/App.jsx`, "utf8");
  const added = `{${ENV}.PUBLIC_BETA === "on" && <b>Beta </b>}{${ENV}.PUBLIC_TEXT ?? "no text"} `;
  write(dir, { "src/App.jsx": source.replace("<h1>", `$&${added}`) });
  const command = ["npm", "run", "build"];
  await differential(t, {
    dir,
    command,
    rebuild: (base) => [...command, "--", `--base=${base}/`],
    environments: {
      "nothing set": {},
      "other values": { PUBLIC_TEXT: AWKWARD, PUBLIC_BETA: "on", PUBLIC_URL: "/ui" },
    },
    check: ({ text }, env) =>
      assert.match(text, env.PUBLIC_BETA ? /^Beta a"b/ : /^no text Rsbuild/),
  });
});

test("what an Rsbuild config does with variables is observed, and the rest is named", async (t) => {
  const dir = await app(t, "rspack2", {
    "package.json": '{ "name": "observed", "type": "module" }',
    ".env": `REACT_APP_API=default\nREACT_APP_UNREAD=${CANARY}\nPUBLIC_STAGE=qa\nPUBLIC_SALE=no\nPUBLIC_SHARED=built\nROOT=/\n`,
    "rsbuild.config.js": `import { loadEnv } from "@rsbuild/core";
      const { publicVars, rawPublicVars } = loadEnv({ prefixes: ["REACT_APP_"] });
      export default {
        server: { base: process.env.ROOT },
        source: { define: { ...publicVars, LOUD: JSON.stringify(process.env.PUBLIC_STAGE.toUpperCase()) } },
        html: { template: "index.html", templateParameters: rawPublicVars },
        output: { sourceMap: { js: "source-map" } },
        environments: {
          web: {},
          node: { source: { entry: { index: "./src/server.js" } }, output: { target: "node", distPath: "server" } },
        },
      };`,
    "index.html": `<title><%= REACT_APP_API %></title><% if (${ENV}.PUBLIC_SALE === "yes") { %>Sale<% } %>`,
    "src/server.js": `console.log(${ENV}.PUBLIC_SHARED);`,
    "src/index.js": `const { REACT_APP_API } = ${ENV};
      window.results = [REACT_APP_API, process.env.REACT_APP_LATE, LOUD, ${ENV}.BASE_URL, Error().stack];`,
  });
  const { site, manifest } = await capture(t, dir, RSBUILD);
  assert.deepEqual(fixedIn(manifest), {
    PUBLIC_STAGE: "the bundler's config computed `LOUD` from it",
    PUBLIC_SALE: "code in index.html reads it",
    PUBLIC_SHARED: "a server bundle holds it, so prerendered HTML keeps the old value",
  });
  for (const [name, bytes] of Object.entries(readTree(site))) {
    assert.ok(!bytes.includes(CANARY), name);
  }
  assert.match(await problems(site, { PUBLIC_SALE: "yes" }, 1), /PUBLIC_SALE.*fixed/);
  const env = { REACT_APP_API: "qa", REACT_APP_LATE: "late", ROOT: "/ui/" };
  const { results, title } = await visit(t, site, env, { at: "/ui/a/b" });
  assert.deepEqual([title, ...results.slice(0, 4)], ["qa", "qa", "late", "QA", "/ui/"]);

  const [, file, line, column] = /(static\/.*):(\d+):(\d+)/.exec(results[4]);
  const map = new SourceMap(JSON.parse(fs.readFileSync(path.join(site, `${file}.map`))));
  const { originalSource, originalLine, originalColumn } = map.findEntry(line - 1, column - 1);
  const source = fs.readFileSync(`${dir}/src/index.js`, "utf8").split("\n");
  assert.equal(path.basename(originalSource), "index.js");
  assert.match(source[originalLine].slice(originalColumn), /^Error\(/);
});

test("a listed Rspack plugin captures", async (t) => {
  const dir = await app(t, "rspack2", {
    "package.json": '{ "name": "listed", "type": "module" }',
    "rsbuild.config.js": `import Unbake from "unbake/rspack";
      export default { tools: { rspack: { plugins: [new Unbake()] } } };`,
    "src/index.js": `window.results = ${ENV}.PUBLIC_TEXT;`,
  });
  fs.mkdirSync(`${dir}/node_modules`);
  fs.symlinkSync(path.join(repository, "npm"), `${dir}/node_modules/unbake`);
  await run(RSBUILD, { cwd: dir, env: { UNBAKE_BINARY: binary } });
  assert.equal((await visit(t, `${dir}/dist`, { PUBLIC_TEXT: "qa" })).results, "qa");
});
