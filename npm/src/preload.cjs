// `unbake build` loads this into every Node process of the build, through NODE_OPTIONS. It must
// stay cheap: each adapter loads the rest of itself only when its bundler shows up.
"use strict";

// Task runners such as Turborepo pass NODE_OPTIONS on, but drop variables that they do not know.
process.env.UNBAKE_CAPTURE ??= require("node:path").dirname(__dirname);
// This cache, which webpack-cli 3 uses, compiles modules without calling the hook of core/modules.cjs.
process.env.DISABLE_V8_COMPILE_CACHE = "1";

const session = require("./core/session.cjs");

if (!session.isObserver) {
  require("./core/verbose.cjs").logProcess();
  const { changes } = session.settings();
  if (changes) require("./core/environment.cjs").change(changes);
  Object.assign(session.shell, changes);
  require("./core/trace/index.cjs").start();
  /** @type {import("./core/adapter.js").Adapter[]} */
  const adapters = [
    require("./bundlers/vite/attach.cjs"),
    require("./bundlers/webpack/attach.cjs"),
    require("./bundlers/rspack/attach.cjs"),
    require("./bundlers/esbuild/attach.cjs"),
    require("./frameworks/angular/attach.cjs"),
    require("./frameworks/next/attach.cjs"),
  ];
  for (const adapter of adapters) adapter.attach();
  // A worker thread loads only what its process was started with, whatever NODE_OPTIONS says now.
  if (process.env.UNBAKE_APP) require("./server/build/worker.cjs");
}
