import assert from "node:assert/strict";
import { test } from "node:test";
import { app } from "../support/folders.js";
import { differential } from "./differential.js";
import * as sources from "./sources.js";

const ENV = "import.meta.env";

const files = (format) => ({
  "package.json": '{ "name": "reads", "type": "module", "scripts": { "build": "vite build" } }',
  "vite.config.js": `
    import { loadEnv } from "vite";
    export default ({ mode }) => {
      const env = loadEnv(mode, process.cwd(), "");
      return {
        define: {
          __REGION__: JSON.stringify(env.API_HOST || "nowhere"),
          "process.env.VITE_TEXT": JSON.stringify(env.VITE_TEXT),
          "import.meta.env.VERSION": '"1.0"',
        },
        worker: { format: "${format}" },
        build: {
          rollupOptions: {
            input: { main: "index.html", admin: "admin/index.html", sw: "src/sw.js" },
            output: { entryFileNames: (it) => (it.name === "sw" ? "sw.js" : "assets/[name]-[hash].js") },
          },
        },
      };
    };`,
  ".env": sources.dotenv("VITE_"),
  "index.html": `<!doctype html><meta charset="utf-8"><title>%VITE_TITLE% (%MODE%)</title>
    <meta name="flag" content="%VITE_FLAG%"><meta name="base" content="%BASE_URL%">
    <link rel="icon" href="%BASE_URL%public.svg"><link rel="manifest" href="/app.webmanifest">
    <style>.inline { background: url(./src/picture.svg); width: %VITE_NUMBER%px }</style>
    <script>window.classic = ["%VITE_FLAG%" === "on", '%VITE_URL%']</script>
    <script type="module">window.inline = [${ENV}.VITE_TEXT, "<%VITE_FLAG%>", \`%VITE_URL%\`]</script>
    <body><p>%VITE_TITLE% is at 100% of %OTHER%</p><img src="/public.svg"><img src="./src/picture.svg">
    <script type="module" src="/src/main.ts"></script>`,
  "admin/index.html": `<!doctype html><meta charset="utf-8"><title>Admin %VITE_TITLE%</title>
    <script type="module">import { reads } from "../src/reads.js"; window.results = reads;</script>`,
  "public/public.svg": sources.picture(3),
  "public/app.webmanifest": '{ "name": "Reads" }',
  "src/picture.svg": sources.picture(7),
  "src/reads.js": sources.reads(ENV, "VITE_"),
  "src/probes.js": sources.probes,
  "src/notes.txt": `${ENV}.VITE_TEXT`,
  "src/main.css":
    ".main { background: url(./picture.svg) } .public { background: url(/public.svg) }",
  "src/lazy.css": ".lazy { background: url(./picture.svg) }",
  "src/lazy.jsx": `/** @jsxRuntime classic */ /** @jsx h */
    import "./lazy.css";
    const h = (tag, props, ...children) => [tag, props, children];
    export default <p title={${ENV}.VITE_URL}>${ENV}.VITE_URL {${ENV}.VITE_FLAG}</p>;`,
  "src/module.js": sources.worker(
    ENV,
    "VITE_",
    `import url from "./picture.svg"; value.push(url.split("assets")[0]);`,
  ),
  ...Object.fromEntries(
    ["classic", "shared", "imported", "inline", "service", "sw"].map((name) => [
      `src/${name}.js`,
      sources.worker(ENV, "VITE_"),
    ]),
  ),
  "src/worklet.js": `const value = ${ENV}.VITE_TEXT;
    registerProcessor("reader", class extends AudioWorkletProcessor {
      constructor() { super(); this.port.postMessage([value]); }
      process() { return true; }
    });`,
  ...sources.dependency(`export const fromDependency = ${ENV}.VITE_FLAG === "on";`),
  "src/main.ts": `
    import { fromDependency } from "reader";
    import { reads } from "./reads.js";
    import { ask, askService, asset, background } from "./probes.js";
    import picture from "./picture.svg";
    import notes from "./notes.txt?raw";
    import Imported from "./imported.js?worker";
    import Inline from "./inline.js?worker&inline";
    import serviceUrl from "./service.js?worker&url";
    import workletUrl from "./worklet.js?worker&url";
    import "./main.css";
    if (${ENV}.DEV || ${ENV}.MODE !== "production" || process.env.NODE_ENV !== "production") console.log("DEAD CODE");
    window.results = (async () => {
      const page = {
        reads, fromDependency, notes,
        typed: ${ENV}.VITE_URL! as string,
        defined: [__REGION__, process.env.VITE_TEXT, ${ENV}.VERSION],
        base: ${ENV}.BASE_URL,
        scripts: [window.classic, window.inline],
        lazy: (await import("./lazy.jsx")).default,
        assets: await Promise.all([
          asset(picture), asset(new URL("./picture.svg", import.meta.url).href),
          ...["main", "public", "lazy", "inline"].map(background),
        ]),
      };
      await window.startingWorkers();
      const audio = new OfflineAudioContext(1, 128, 44100);
      await audio.audioWorklet.addModule(workletUrl);
      const workers = await Promise.all([
        new Worker(new URL("./module.js", import.meta.url), { type: "module" }),
        new Worker(new URL("./classic.js", import.meta.url)),
        new SharedWorker(new URL("./shared.js", import.meta.url), { type: "module" }),
        new Imported(), new Inline(),
        new AudioWorkletNode(audio, "reader"),
      ].map(ask));
      workers.push(await askService(navigator.serviceWorker.register(serviceUrl, { type: "module" })));
      workers.push(await askService(navigator.serviceWorker.register(${ENV}.BASE_URL + "sw.js", { type: "module" })));
      return { ...page, workers };
    })();`,
});

for (const [version, format] of [
  [5, "iife"],
  [6, "es"],
  [7, "iife"],
  [8, "iife"],
]) {
  test(`Vite ${version}, with ${format} workers, behaves as if rebuilt`, async (t) => {
    const { manifest, stdout } = await differential(t, {
      dir: await app(t, `vite${version}`, files(format)),
      command: ["npm", "run", "build"],
      rebuild: (base) => ["npm", "run", "build", "--", `--base=${base}/`],
      environments: sources.environments("VITE_"),
      pages: ["/deep/link", "/admin/index.html"],
      unhashed: ["sw.js"],
      check({ results }, env) {
        sources.checkReads(results.reads, env, "VITE_");
        const texts = results.workers.map(([text]) => text);
        assert.deepEqual(texts, Array(8).fill(env.VITE_TEXT ?? "(undefined)"));
      },
    });
    assert.deepEqual(manifest.vars.VITE_NEVER.files, ["src/reads.js"]);
    assert.equal(manifest.vars.VITE_IN_COMMENT, undefined);
    assert.deepEqual(
      Object.values(manifest.vars).filter((it) => it.fixed),
      [],
    );
    assert.match(stdout, /VITE_URL +"http:\/\/default.test" +index.html and 3 more/);
  });
}
