// Gives a Node server its values: its own code, its prerendered files, then each page that it sends.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carrier } = require("../core/carry.cjs");
const { ENV_FILE, STATE_MARK } = require("../core/code.cjs");
const { orExit, some } = require("../core/problem.cjs");
const { browserValues } = require("../core/public.cjs");
const { provideCode } = require("../core/runtime.cjs");
const { scriptJson } = require("../core/text.cjs");
const { sha256 } = require("../core/values.cjs");
const { defineLookUp } = require("./look-up.cjs");
const { injector } = require("./page.cjs");
const { prepare } = require("./prepare.cjs");
const { intercept, onRequest, sendScript } = require("./responses.cjs");
const { Swaps } = require("./swaps.cjs");

const dir = carrier();
const began = performance.now();
const { settings, manifest, missing, rendered } = orExit(() => prepare(dir));
if (rendered?.pages) {
  const pages = `${rendered.pages} ${rendered.pages === 1 ? "page" : "pages"}`;
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  console.log(`unbake: rendered ${pages} for ${some(rendered.causes)} in ${seconds} s`);
}

// Whatever the app does to `process.env` later, the server must render what the browser will.
const env = browserValues(manifest, process.env);
const inBrowser = Object.keys(manifest.vars).filter((name) => manifest.vars[name].inBrowser);
const sent = new Map(inBrowser.map((name) => [name, env[name]]));
const unsaid = new Set(missing);
/** @param {string} name */
function valueOf(name) {
  if (sent.has(name)) return sent.get(name);
  const value = process.env[name];
  if (value === undefined && unsaid.delete(name)) {
    console.warn(`unbake: the server reads ${name}, which the build had and this start lacks`);
  }
  return value;
}
defineLookUp(settings.global, valueOf, () => process.env);

const state = scriptJson({ env });
const inject = injector(settings.global, state);
const swaps = new Swaps(dir, settings.base, inject, manifest.prerendered?.files ?? []);
for (const [name, text] of Object.entries(rendered?.files ?? {})) {
  swaps.add(name, Buffer.from(text, "base64"), rendered?.fallbacks.includes(name));
}
for (const name of settings.marked) {
  const text = fs.readFileSync(path.join(dir, name), "utf8");
  const { withRevisions } = require("./workbox.cjs");
  const revised = withRevisions(text, state, Object.keys(manifest.prerendered?.vars ?? {}));
  swaps.add(name, Buffer.from(revised.replaceAll(STATE_MARK, () => state)));
}

const tag = `-${sha256(state + JSON.stringify(rendered?.files)).slice(0, 12)}`;
const script = provideCode(settings.global, state);
for (const name of settings.ngsw) {
  const { ngswAsSent } = require("./ngsw.cjs");
  swaps.add(name, ngswAsSent(dir, name, { script, inject, rendered: rendered?.files }));
}
onRequest((request, response) => {
  if (request.url?.endsWith(`/${ENV_FILE}`)) return sendScript(request, response, script, tag);
  return intercept(request, response, swaps.chooser(request, tag), tag);
});
