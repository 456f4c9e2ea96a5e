import assert from "node:assert/strict";
import { test } from "node:test";
import { app } from "../support/folders.js";
import { behavesAsRebuilt, fixture } from "./fixture.js";
import { VITE } from "./small-app.js";
import { picture, worker } from "./sources.js";

const ENV = "import.meta.env";

const reads = fixture({
  env: ENV,
  prefix: "VITE_",
  imports: `
    import typed from "./typed.ts";
    import notes from "./notes.txt?raw";
    import Imported from "./imported.js?worker";
    import Inline from "./inline.js?worker&inline";
    import serviceUrl from "./service.js?worker&url";
    import workletUrl from "./worklet.js?worker&url";
    import { startClassic } from "./start-classic.js";
    import "./public.css";
    if (${ENV}.DEV || ${ENV}.MODE !== "production" || process.env.NODE_ENV !== "production") console.log("DEAD CODE");
    async function worklet() {
      const audio = new OfflineAudioContext(1, 128, 44100);
      await audio.audioWorklet.addModule(workletUrl);
      return ask(new AudioWorkletNode(audio, "reader"));
    }`,
  page: `
    typed, notes,
    defined: [__REGION__, process.env.VITE_TEXT, ${ENV}.VERSION],
    base: ${ENV}.BASE_URL,
    scripts: [window.classic, window.inline],
    jsx: (await import("./element.jsx")).default,
    moreAssets: await Promise.all([
      asset(new URL("./picture.svg", import.meta.url).href), background("public"), background("inline"),
    ]),`,
  workers: (usual) => [
    ...usual,
    'ask(new Worker(new URL("./classic.js", import.meta.url)))',
    'ask(new Worker(new URL("./both.js", import.meta.url), { type: "module" }))',
    'ask(new Worker(new URL("./both.js", import.meta.url)))',
    'ask(new Worker(new URL("./late.js", import.meta.url), { type: "module" }))',
    "ask(startClassic())",
    "ask(new Imported())",
    "ask(new Inline())",
    "worklet()",
    'askService(navigator.serviceWorker.register(serviceUrl, { type: "module" }))',
    `askService(navigator.serviceWorker.register(${ENV}.BASE_URL + "sw.js", { type: "module" }))`,
  ],
});

const files = (format) => ({
  ...reads.files,
  "package.json": '{ "name": "reads", "type": "module" }',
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
  "index.html": `<!doctype html><meta charset="utf-8"><title>%VITE_TITLE% (%MODE%)</title>
    <meta name="flag" content="%VITE_FLAG%"><meta name="blank" content="%VITE_BLANK%">
    <meta name="base" content="%BASE_URL%">
    <link rel="icon" href="%BASE_URL%public.svg"><link rel="manifest" href="/app.webmanifest">
    <style>.inline { background: url(./src/picture.svg); width: %VITE_NUMBER%px }</style>
    <script>window.classic = ["%VITE_FLAG%" === "on", '%VITE_URL%']</script>
    <script type="module">window.inline = [${ENV}.VITE_TEXT, "<%VITE_FLAG%>", \`%VITE_URL%\`]</script>
    <body><p>%VITE_TITLE% is at 100% of %OTHER%</p><img src="/public.svg"><img src="./src/picture.svg">
    <script type="module" src="/src/fixture.js"></script>`,
  "admin/index.html": `<!doctype html><meta charset="utf-8"><title>Admin %VITE_TITLE%</title>
    <script type="module">import { reads } from "../src/reads.js"; window.results = reads;</script>`,
  "public/public.svg": picture(3),
  "public/app.webmanifest": '{ "name": "Reads" }',
  "src/notes.txt": `${ENV}.VITE_TEXT`,
  "src/public.css": ".public { background: url(/public.svg) }",
  // Vite has built this worker, for the module that imports this one, before it sees this start.
  "src/start-classic.js":
    'export const startClassic = () => new Worker(new URL("./late.js", import.meta.url));',
  "src/typed.ts": `export default ${ENV}.VITE_URL! as string;`,
  "src/element.jsx": `/** @jsxRuntime classic */ /** @jsx h */
    const h = (tag, props, ...children) => [tag, props, children];
    export default <p title={${ENV}.VITE_URL}>${ENV}.VITE_URL {${ENV}.VITE_FLAG}</p>;`,
  "src/worker.js": worker(
    ENV,
    "VITE_",
    `import url from "./picture.svg"; value.push(url.split("assets")[0]);`,
  ),
  ...Object.fromEntries(
    ["classic", "imported", "inline", "service", "sw"].map((name) => [
      `src/${name}.js`,
      worker(ENV, "VITE_"),
    ]),
  ),
  "src/both.js": worker(ENV, "VITE_", 'value.push("both");'),
  "src/late.js": worker(ENV, "VITE_", 'value.push("late");'),
  "src/worklet.js": `const value = ${ENV}.VITE_TEXT;
    registerProcessor("reader", class extends AudioWorkletProcessor {
      constructor() { super(); this.port.postMessage([value]); }
      process() { return true; }
    });`,
});

for (const [version, format] of [
  [5, "iife"],
  [6, "es"],
  [7, "iife"],
  [8, "iife"],
]) {
  test(`Vite ${version}, with ${format} workers, behaves as if rebuilt`, async (t) => {
    const { manifest, stdout } = await behavesAsRebuilt(t, reads, {
      dir: await app(t, `vite${version}`, files(format)),
      command: VITE,
      rebuild: (base) => [...VITE, `--base=${base}/`],
      pages: ["/deep/link", "/admin/index.html"],
      unhashed: ["sw.js"],
    });
    assert.deepEqual(manifest.vars.VITE_NEVER.files, ["src/reads.js"]);
    assert.match(stdout, /VITE_URL +"http:\/\/default.test" +index.html and 3 more/);
  });
}
