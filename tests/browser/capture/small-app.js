// A Vite 8 app of a few lines, for tests of one behaviour each.

import { app } from "../support/folders.js";
import { capture } from "./differential.js";

export const VITE_BUILD = ["npm", "run", "--silent", "build"];

/** The app leaves `VITE_TEXT` in `window.results`, unless `files` replace its code. */
export const smallApp = (t, files, script = "vite build") =>
  app(t, "vite8", {
    "package.json": JSON.stringify({ name: "small", type: "module", scripts: { build: script } }),
    "index.html": `<!doctype html><meta charset="utf-8"><script type="module" src="/main.js"></script>`,
    "main.js": "window.results = import.meta.env.VITE_TEXT;",
    ...files,
  });

export const captureSmall = async (t, files, options) =>
  capture(t, await smallApp(t, files), VITE_BUILD, options);
