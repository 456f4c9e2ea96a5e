// What a captured page gets, and what it does not.

import assert from "node:assert/strict";
import fs from "node:fs";
import { SourceMap } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { serve } from "../support/commands.js";
import { readTree } from "../support/folders.js";
import { CANARY, differential, observe, plainHost } from "./differential.js";
import { VITE_BUILD, captureSmall, smallApp } from "./small-app.js";
import { AWKWARD, probes, worker } from "./sources.js";

const ENV = "import.meta.env";

test("values arrive under a strict policy, from a header and from a meta tag", async (t) => {
  const policy = "default-src 'none'; script-src 'self'; require-trusted-types-for 'script'";
  const workerPolicy = "default-src 'none'; script-src 'self'";
  const page = (head, script) =>
    `<!doctype html>${head}<script type="module" src="/${script}.js"></script>`;
  const { site } = await captureSmall(t, {
    "index.html": page(`<meta http-equiv="Content-Security-Policy" content="${policy}">`, "main"),
    "workers.html": page("", "workers"),
    "workers.js": `${probes}
      window.results = Promise.all([
        new Worker(new URL("./module.js", import.meta.url), { type: "module" }),
        new Worker(new URL("./classic.js", import.meta.url)),
      ].map(ask)).then((answers) => [${ENV}.VITE_TEXT, ...answers.map(([text]) => text)]);`,
    "module.js": worker(ENV, "VITE_"),
    "classic.js": worker(ENV, "VITE_"),
    "vite.config.js": `export default { build: { rollupOptions: { input: ["index.html", "workers.html"] } } };`,
    "unbake.toml": `[[headers]]\npath = "/**"\nset = { Content-Security-Policy = "${workerPolicy}" }\n`,
  });
  const { url } = await serve(t, [site], { env: { VITE_TEXT: AWKWARD } });
  assert.equal((await fetch(url)).headers.get("content-security-policy"), workerPolicy);
  const [meta, header] = [await observe(t, url), await observe(t, `${url}/workers.html`)];
  assert.deepEqual([meta.results, meta.errors], [AWKWARD, []]);
  assert.deepEqual([header.results, header.errors], [Array(3).fill(AWKWARD), []]);
});

test("a value in HTML stays text in every place", async (t) => {
  const { site } = await captureSmall(t, {
    "index.html": `<!doctype html><meta charset="utf-8"><title>%VITE_TEXT%</title>
      <p title="%VITE_TEXT%" lang='%VITE_TEXT%'>%VITE_TEXT%</p><!-- %VITE_TEXT% -->
      <script>window.classic = ["%VITE_TEXT%", '%VITE_TEXT%', \`%VITE_TEXT%\`]</script>
      <script type="application/ld+json">{ "name": "%VITE_TEXT%" }</script>
      <script type="module">
        const { title, lang, textContent } = document.querySelector("p");
        const json = JSON.parse(document.querySelector("[type$='ld+json']").text);
        window.results = [document.querySelector("title").text, title, lang, textContent, json.name,
          "%VITE_TEXT%", \`%VITE_TEXT%\`, ...window.classic];
      </script>`,
  });
  const value = `${AWKWARD} --> </title><img src=x onerror=alert(1)> &amp;`;
  const { url } = await serve(t, [site], { env: { VITE_TEXT: value } });
  const { results, images, errors } = await observe(t, url);
  assert.deepEqual(
    { results, images, errors },
    { results: Array(10).fill(value), images: [], errors: [] },
  );
});

test("the browser gets no value that a rebuild would leave out", async (t) => {
  const hidden = { VITE_DEV: CANARY, VITE_UNUSED: CANARY, VITE_UNREAD: CANARY, DB_URL: CANARY };
  const { site, stdout } = await captureSmall(
    t,
    {
      "unused.js": `export const unused = ${ENV}.VITE_UNUSED;`,
      "main.js": `import "./unused.js";
        if (${ENV}.DEV) console.log("DEAD CODE", ${ENV}.VITE_DEV);
        window.results = [${ENV}.VITE_TEXT, ${ENV}.DB_URL, globalThis.__ENV, Object.isFrozen(__ENV)];`,
    },
    { env: hidden },
  );
  const server = await serve(t, [site], { env: { ...hidden, VITE_TEXT: "shown" } });
  const { results } = await observe(t, server.url);
  assert.deepEqual(results, ["shown", "(undefined)", { VITE_TEXT: "shown" }, true]);
  for (const [name, bytes] of Object.entries(readTree(site))) {
    const served = await (await fetch(`${server.url}/${name}`)).text();
    assert.doesNotMatch(bytes + served, new RegExp(`${CANARY}|DEAD CODE`), name);
  }
  assert.ok(!(stdout + server.heard.output).includes(CANARY));
});

test("an app may have an __ENV of its own", async (t) => {
  const { site } = await captureSmall(t, {
    "index.html": `<script>window.__ENV = { own: 1 }</script><script type="module" src="/main.js"></script>`,
    "main.js": `const before = window.__ENV; window.__ENV = {}; window.results = [before, ${ENV}.VITE_TEXT];`,
  });
  const { url } = await serve(t, [site], { env: { VITE_TEXT: "ours" } });
  assert.deepEqual((await observe(t, url)).results, [{ own: 1 }, "ours"]);
});

test("on a plain static host, a captured build runs with its defaults", async (t) => {
  const { site } = await captureSmall(t, {
    ".env": "VITE_TEXT=default\n",
    "index.html": `<title>%VITE_TEXT%</title><script type="module" src="/main.js"></script>`,
    "worker.js": worker(ENV, "VITE_"),
    "main.js": `${probes}
      window.results = ask(new Worker(new URL("./worker.js", import.meta.url)))
        .then(([text]) => [text, ${ENV}.VITE_TEXT]);`,
  });
  const { results, title } = await observe(t, await plainHost(t, site));
  assert.deepEqual([title, ...results], Array(3).fill("default"));
});

test("source maps still point at the source", async (t) => {
  const { site } = await captureSmall(t, {
    "vite.config.js": "export default { build: { sourcemap: true } };",
    "main.js": `// one\nwindow.a = ${ENV}.VITE_TEXT; window.results = Error(${ENV}.VITE_TEXT).stack;`,
  });
  const { url } = await serve(t, [site]);
  const page = await newPage(t);
  await page.goto(url);
  const [, file, line, column] = /(assets\/.*):(\d+):(\d+)/.exec(await page.evaluate("results"));
  const map = new SourceMap(JSON.parse(fs.readFileSync(path.join(site, `${file}.map`))));
  const { originalSource, originalLine, originalColumn } = map.findEntry(line - 1, column - 1);
  assert.deepEqual(
    [path.basename(originalSource), originalLine, originalColumn],
    ["main.js", 1, 55],
  );
});

test("a build with relative URLs behaves as if rebuilt", async (t) => {
  await differential(t, {
    dir: await smallApp(t, {
      "vite.config.js": `export default { base: "./" };`,
      "lazy.js": `export default ${ENV}.VITE_TEXT;`,
      "main.js": `window.results = import("./lazy.js").then((it) => [it.default, ${ENV}.BASE_URL]);`,
    }),
    command: VITE_BUILD,
    pages: ["/"],
    environments: { "an awkward value": { VITE_TEXT: AWKWARD } },
    check: ({ results }) => assert.deepEqual(results, [AWKWARD, "./"]),
  });
});
