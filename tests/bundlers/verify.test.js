// Values that plugins and later steps write: the search of the output, and `--verify`.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { run, unbake } from "../support/commands.js";
import { app, folder, readTree } from "../support/folders.js";
import { CANARY, capture } from "./differential.js";
import { VITE, VITE_BUILD, fixedIn, problems, smallApp, visit } from "./small-app.js";
import { AWKWARD } from "./sources.js";

const flags = ["--verify"];

/** A plugin writes a settings script with a hashed name, PostCSS a colour, and a later step two files and an archive. */
const WRITERS = {
  ".env": `VITE_GLOB_API=http://127.0.0.1:9/default\nVITE_GLOB_MOCK=false\nVITE_COLOR="#aa3312"
    VITE_SITE=https://built.test/a?b&c\nVITE_TEXT=http://localhost:3000\nVITE_UPLOAD_TOKEN=${CANARY}`,
  "main.css": "body { color: brand }",
  "main.js": `import "./main.css"; window.built = __BUILT__; import("./lazy.js");
    window.results = [window.CONF, import.meta.env.VITE_TEXT || "http://localhost:3000"];`,
  "lazy.js": `import "./main.js"; window.lazy = true;`,
  "vite.config.js": `import fs from "node:fs"; import { createHash } from "node:crypto"; import { loadEnv } from "vite";
    const env = loadEnv("production", ".");
    const brand = (it) => void (it.value = it.value.replace("brand", env.VITE_COLOR));
    const settings = Object.entries(env).filter(([name]) => name.startsWith("VITE_GLOB_"));
    const source = "window.CONF=" + JSON.stringify(Object.fromEntries(settings));
    const hash = createHash("md5").update(source).digest("hex").slice(0, 8);
    const fileName = "app-config-" + hash + ".js";
    export default {
      define: { __BUILT__: JSON.stringify([new Date(), Date.now()]) },
      css: { postcss: { plugins: [{ postcssPlugin: "brand", Declaration: brand }] } },
      plugins: [{
        name: "app-config",
        generateBundle() {
          this.emitFile({ type: "asset", fileName, source });
          fs.appendFileSync(process.env.UPLOADS, env.VITE_UPLOAD_TOKEN + "\\n");
        },
        transformIndexHtml: () => [{ tag: "script", attrs: { src: "/" + fileName + "?v=1.0-" + hash } }],
      }],
    };`,
  "after.js": `import fs from "node:fs"; import { loadEnv } from "vite";
    const { VITE_SITE } = loadEnv("production", ".");
    fs.writeFileSync("dist/robots.txt", "Sitemap: " + VITE_SITE + "/sitemap.xml\\n");
    fs.writeFileSync("dist/sitemap.xml", "<urlset><loc>" + VITE_SITE.replace("&", "&amp;") + "</loc><lastmod>" + new Date().toISOString() + "</lastmod></urlset>");
    fs.writeFileSync("outside.txt", VITE_SITE);`,
};

test("a value that a plugin, PostCSS or a later step wrote is named, and then verified", async (t) => {
  const dir = await smallApp(t, WRITERS, "vite build && node after.js");
  const uploads = `${folder(t)}/uploads`;
  const options = { env: { UPLOADS: uploads } };
  const searched = await capture(t, dir, VITE_BUILD, options);
  const { VITE_COLOR, ...others } = fixedIn(searched.manifest);
  assert.match(VITE_COLOR, /wrote its value into assets\/index-.*\.css/);
  const settingsFile = fs.readdirSync(searched.site).find((it) => it.startsWith("app-config-"));
  assert.deepEqual(others, {
    VITE_GLOB_API: `a plugin or a later step wrote its value into ${settingsFile}`,
    VITE_GLOB_MOCK: "a plugin or a later step wrote its value into a script that index.html loads",
    VITE_SITE: "a plugin or a later step wrote its value into robots.txt",
  });
  assert.match(await problems(searched.site, { VITE_GLOB_API: "x" }), /VITE_GLOB_API.*app-config/);

  const { site, manifest, stdout, stderr } = await capture(t, dir, VITE_BUILD, {
    ...options,
    flags,
  });
  assert.match(stderr, /runs twice/);
  assert.match(
    stdout,
    /4 variables can change at start\. .* for VITE_COLOR\.\n.*\nNot tried.*VITE_UPLOAD_TOKEN\.\n$/,
  );
  assert.deepEqual(Object.keys(fixedIn(manifest)), ["VITE_COLOR"]);
  assert.match(await problems(site, { VITE_COLOR: "#000" }, 1), /VITE_COLOR.*index-.*\.css/);
  assert.deepEqual([...new Set(fs.readFileSync(uploads, "utf8").trim().split("\n"))], [CANARY]);

  // The first build is what is left, in and beside its folder.
  const left = readTree(dir);
  assert.equal(`${left["outside.txt"]}`, "https://built.test/a?b&c");
  assert.equal(`${left["dist/robots.txt"]}`, "Sitemap: https://built.test/a?b&c/sitemap.xml\n");
  for (const [name, bytes] of Object.entries(left)) assert.ok(!bytes.includes(".invalid"), name);

  const env = { VITE_GLOB_API: AWKWARD, VITE_GLOB_MOCK: "true", VITE_SITE: "https://qa.test/?a&b" };
  const { results, url } = await visit(t, site, env);
  assert.deepEqual(results[0], { VITE_GLOB_API: AWKWARD, VITE_GLOB_MOCK: "true" });
  assert.equal((await fetch(`${url}/${settingsFile}`)).headers.get("cache-control"), "no-cache");
  const text = async (name) => (await fetch(`${url}/${name}`)).text();
  assert.equal(await text("robots.txt"), "Sitemap: https://qa.test/?a&b/sitemap.xml\n");
  assert.match(await text("sitemap.xml"), /<loc>https:\/\/qa\.test\/\?a&amp;b<\/loc>/);
});

test("a VitePress page that shows a variable is named, and follows once it is verified", async (t) => {
  const dir = await app(t, "vitepress", {
    "package.json": '{ "type": "module" }',
    ".env": "VITE_STAGE=qa\n",
    // The default theme takes most of a build's time.
    ".vitepress/theme/index.js":
      'import { Content } from "vitepress"; export default { Layout: Content };',
    "index.md": `<script setup>
      import { onMounted } from "vue";
      const stage = import.meta.env.VITE_STAGE;
      onMounted(() => window.finish(stage));
      </script>\n\nThis is {{ stage }}.`,
    ".vitepress/config.js": `export default { head: [
      ["script", {}, "window.results = new Promise((resolve) => (window.finish = resolve))"],
    ] };`,
  });
  const [command, out] = [
    ["node", "../node_modules/vitepress/bin/vitepress.js", "build"],
    ".vitepress/dist",
  ];
  const searched = await capture(t, dir, command, { out });
  assert.match(
    await problems(searched.site, { VITE_STAGE: "live" }),
    /VITE_STAGE.*prerendered page/,
  );

  const { site, stdout } = await capture(t, dir, command, { out, flags });
  assert.match(stdout, /safe to build once/);
  const { results, url } = await visit(t, site, { VITE_STAGE: "<live>" });
  assert.equal(results, "<live>");
  assert.match(await (await fetch(url)).text(), /<p>This is &lt;live&gt;\.<\/p>/);
});

test("times and unset variables in a bundle take no third build", async (t) => {
  const dir = await smallApp(t, {
    "main.js": `window.built = __BUILT__; import("./lazy.js"); window.results = import.meta.env.VITE_TEXT;`,
    "lazy.js": WRITERS["lazy.js"],
    "vite.config.js": `export default { define: { __BUILT__: JSON.stringify({
      unset: process.env.LATE, at: [new Date(), Date.now()],
    }) } };`,
  });
  const { stdout, stderr } = await capture(t, dir, VITE, { flags: [...flags, "--strict"] });
  assert.match(stdout, /safe to build once\. 2 variables can change at start, and none is fixed/);
  assert.deepEqual(stderr.match(/^Build \d/gm), ["Build 2"]);
});

test("a difference that names no value is traced, and told from a random id", async (t) => {
  const dir = await smallApp(t, {
    ".env": "VITE_TEXT=text\nVITE_INDEXED=no\n",
    "unbake.toml": `[vars.STAGE]\nvalues = ["qa", "live"]\ndefault = "qa"\n`,
    "build.js": `import fs from "node:fs"; import { randomUUID } from "node:crypto";
      import { build, loadEnv } from "vite";
      await build();
      const { VITE_INDEXED } = loadEnv("production", ".");
      fs.writeFileSync("dist/robots.txt", VITE_INDEXED === "yes" ? "Allow: /" : "Disallow: /");
      fs.writeFileSync("dist/version.json", JSON.stringify({ id: randomUUID(), stage: process.env.STAGE }));`,
  });
  const { site, manifest } = await capture(t, dir, ["node", "build.js"], { flags });
  assert.deepEqual(fixedIn(manifest), { VITE_INDEXED: "robots.txt changes with it" });
  const { url } = await visit(t, site, { VITE_TEXT: "qa", STAGE: "live" });
  assert.equal((await (await fetch(`${url}/version.json`)).json()).stage, "live");
});

test("a command that cannot run twice is not verified, and keeps its output", async (t) => {
  const dir = await smallApp(t, { ".env": "VITE_TEXT=built" }, "vite build && mkdir once");
  const { stderr } = await unbake(["build", ...flags, "--", ...VITE_BUILD], {
    cwd: dir,
    status: 1,
  });
  assert.match(stderr, /cannot verify[^]*mkdir/);
  assert.equal((await visit(t, `${dir}/dist`, {})).results, "built");
});

test("`bake`, `allow_fixed` and `--strict` give the user a say", async (t) => {
  const dir = await smallApp(t, {
    ".env": "VITE_ADMIN=no\nVITE_STAGE=qa\nVITE_TEXT=built\n",
    "unbake.toml": "[vars.VITE_ADMIN]\nbake = true\n",
    "allowing.toml": "[vars.VITE_STAGE]\nallow_fixed = true\n",
    "vite.config.js": `import { loadEnv } from "vite";
      export default { define: { LOUD: JSON.stringify(loadEnv("production", ".").VITE_STAGE.toUpperCase()) } };`,
    "main.js": `if (import.meta.env.VITE_ADMIN === "yes") console.log("DEAD CODE");
      window.results = [LOUD, import.meta.env.VITE_STAGE, import.meta.env.VITE_TEXT];`,
  });
  const { stderr } = await unbake(["build", "--strict", "--", ...VITE], { cwd: dir, status: 1 });
  assert.match(stderr, /error: `VITE_STAGE` is fixed/);
  assert.doesNotMatch(stderr, /VITE_ADMIN/);
  const site = `${dir}/dist`;
  assert.ok(!Object.values(readTree(site)).some((bytes) => bytes.includes("DEAD CODE")));
  assert.match(await problems(site, { VITE_ADMIN: "yes" }, 1), /VITE_ADMIN.*`bake = true`/);
  assert.match(await problems(site, { VITE_STAGE: "live" }, 1), /allow_fixed/);
  const allowed = await visit(
    t,
    site,
    { VITE_STAGE: "live" },
    { flags: ["--config", `${dir}/allowing.toml`] },
  );
  assert.deepEqual(allowed.results, ["QA", "live", "built"]);

  assert.match(await problems(site, { VITE_OTHER: "x" }), /warning: `VITE_OTHER` has no effect/);
  await run(VITE, { cwd: dir });
  assert.match(
    await problems(site, { VITE_TEXT: "x" }),
    /`VITE_TEXT` has no effect[^]*unbake build/,
  );
});
