// What a captured page gets, and what it does not.

import assert from "node:assert/strict";
import fs from "node:fs";
import { SourceMap } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve } from "../support/commands.js";
import { folder, readTree } from "../support/folders.js";
import { CANARY, capture, differential, observe, plainHost } from "./differential.js";
import { VITE, smallApp } from "./small-app.js";
import { AWKWARD, probes } from "./sources.js";

const ENV = "import.meta.env";
const POLICY = "default-src 'none'; script-src 'self'";
const HIDDEN = { VITE_DEV: CANARY, VITE_UNUSED: CANARY, VITE_UNREAD: CANARY, DB_URL: CANARY };

const pageOf = (script, head = "") =>
  `<!doctype html>${head}<script type="module" src="/${script}.js"></script>`;

const PAGES = {
  "index.html": pageOf("main"),
  "meta.html": pageOf(
    "text",
    `<meta http-equiv="Content-Security-Policy" content="${POLICY}; require-trusted-types-for 'script'">`,
  ),
  "workers.html": pageOf("workers", '<meta charset="utf-8"><title>%VITE_TEXT%</title>'),
  "own.html": pageOf("own", "<script>window.__ENV = { own: 1 }</script>"),
  "places.html": `<!doctype html><meta charset="utf-8"><title>%VITE_TEXT%</title>
    <p title="%VITE_TEXT%" lang='%VITE_TEXT%'>%VITE_TEXT%</p><!-- %VITE_TEXT% -->
    <script>window.classic = ["%VITE_TEXT%", '%VITE_TEXT%', \`%VITE_TEXT%\`]</script>
    <script type="application/ld+json">{ "name": "%VITE_TEXT%" }</script>
    <script type="module">
      const { title, lang, textContent } = document.querySelector("p");
      const json = JSON.parse(document.querySelector("[type$='ld+json']").text);
      window.results = [document.querySelector("title").text, title, lang, textContent, json.name,
        "%VITE_TEXT%", \`%VITE_TEXT%\`, ...window.classic];
    </script>`,
};

const FILES = {
  ...PAGES,
  ".env": "VITE_TEXT=default\n",
  "vite.config.js": `export default { build: { rollupOptions: { input: ${JSON.stringify(Object.keys(PAGES))} } } };`,
  "text.js": `window.results = ${ENV}.VITE_TEXT;`,
  "own.js": `const before = window.__ENV; window.__ENV = {}; window.results = [before, ${ENV}.VITE_TEXT];`,
  "unused.js": `export const unused = ${ENV}.VITE_UNUSED;`,
  "main.js": `import "./unused.js";
    if (${ENV}.DEV) console.log("DEAD CODE", ${ENV}.VITE_DEV);
    window.results = [${ENV}.VITE_TEXT, ${ENV}.DB_URL, globalThis.__ENV, Object.isFrozen(__ENV)];`,
  "workers.js": `${probes}
    window.results = Promise.all([
      new Worker(new URL("./module.js", import.meta.url), { type: "module" }),
      new Worker(new URL("./classic.js", import.meta.url)),
    ].map(ask)).then((answers) => [${ENV}.VITE_TEXT, ...answers.map(([text]) => text)]);`,
  "module.js": `const value = [${ENV}.VITE_TEXT]; self.postMessage(value);`,
  "classic.js": `self.postMessage([${ENV}.VITE_TEXT]);`,
};

test("one build's pages", async (t) => {
  const { site, stdout } = await capture(t, await smallApp(t, FILES), VITE, { env: HIDDEN });
  const value = `${AWKWARD} --> </title><img src=x onerror=alert(1)> &amp;`;
  const env = { ...HIDDEN, VITE_TEXT: value };
  const { url, heard } = await serve(t, [site], { env });

  await t.test("get values under a strict policy, from a meta tag and a header", async (t) => {
    const meta = await observe(t, `${url}/meta.html`);
    assert.deepEqual([meta.results, meta.errors], [value, []]);

    const rule = `[[headers]]\npath = "/**"\nset = { Content-Security-Policy = "${POLICY}" }\n`;
    const config = `${folder(t, { "unbake.toml": rule })}/unbake.toml`;
    const strict = await serve(t, [site, "--config", config], { env });
    assert.equal((await fetch(strict.url)).headers.get("content-security-policy"), POLICY);
    const header = await observe(t, `${strict.url}/workers.html`);
    assert.deepEqual([header.results, header.errors], [Array(3).fill(value), []]);
  });

  await t.test("have a value as text in every place", async (t) => {
    const { results, images, errors } = await observe(t, `${url}/places.html`);
    assert.deepEqual([results, images, errors], [Array(10).fill(value), [], []]);
  });

  await t.test("get no value that a rebuild would leave out", async (t) => {
    const { results } = await observe(t, url);
    assert.deepEqual(results, [value, "(undefined)", { VITE_TEXT: value }, true]);
    for (const [name, bytes] of Object.entries(readTree(site))) {
      const served = await (await fetch(`${url}/${name}`)).text();
      assert.doesNotMatch(bytes + served, new RegExp(`${CANARY}|DEAD CODE`), name);
    }
    assert.ok(!(stdout + heard.output).includes(CANARY));
  });

  await t.test("may have an __ENV of their own", async (t) => {
    assert.deepEqual((await observe(t, `${url}/own.html`)).results, [{ own: 1 }, value]);
  });

  await t.test("run with the defaults on a plain static host", async (t) => {
    const { results, title } = await observe(t, `${await plainHost(t, site)}/workers.html`);
    assert.deepEqual([title, ...results], Array(4).fill("default"));
  });
});

test("a build with relative URLs behaves as if rebuilt, and keeps its source maps", async (t) => {
  const { site } = await differential(t, {
    dir: await smallApp(t, {
      "vite.config.js": `export default { base: "./", build: { sourcemap: true } };`,
      "lazy.js": `export default ${ENV}.VITE_TEXT;`,
      "main.js": `window.results = import("./lazy.js").then((it) => [it.default, ${ENV}.BASE_URL]);
window.a = ${ENV}.VITE_TEXT; window.located = Error(${ENV}.VITE_TEXT).stack;`,
    }),
    command: VITE,
    pages: ["/"],
    environments: { "an awkward value": { VITE_TEXT: AWKWARD } },
    check: ({ results }) => assert.deepEqual(results, [AWKWARD, "./"]),
  });

  const page = await newPage(t);
  await page.goto((await serve(t, [site])).url);
  const [, file, line, column] = /(assets\/.*):(\d+):(\d+)/.exec(await page.evaluate("located"));
  const map = new SourceMap(JSON.parse(fs.readFileSync(path.join(site, `${file}.map`))));
  const { originalSource, originalLine, originalColumn } = map.findEntry(line - 1, column - 1);
  assert.deepEqual(
    [path.basename(originalSource), originalLine, originalColumn],
    ["main.js", 1, 55],
  );
});
