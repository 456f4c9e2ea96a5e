// Each entry of a captured Node server loads this first. It gives the start's values to the
// server's own code (look-up.cjs), to the static files that it sends (overlay.cjs), and to the
// pages that it renders (hooks.cjs). It does not patch `http`.
"use strict";

const path = require("node:path");
const { buildFolder } = require("../core/carry.cjs");
const { orExit } = require("../core/problem.cjs");
const { browserValues } = require("../core/public.cjs");
const { scriptJson } = require("../core/text.cjs");
const { digest } = require("../core/values.cjs");
const { defineHooks, tagOf } = require("./hooks.cjs");
const { defineLookUp } = require("./look-up.cjs");
const { checkOverlay, overlay } = require("./overlay.cjs");
const { prepare } = require("./prepare.cjs");
const { ServedFiles, stateInScript } = require("./served-files.cjs");

/** @type {ServedFiles | undefined} */
let files;
/** preload.cjs may call this while the module is still loading, so it is exported first. */
exports.contentOf = (/** @type {string} */ name) => files?.contentOf(name);

const dir = buildFolder();
const { settings, manifest, missing, rendered } = orExit(() => prepare(dir));

// Browsers get the values as they are now. The server's look-ups use the same copy, so that
// hydration matches even if the app changes `process.env` later.
const env = browserValues(manifest, process.env);
const inBrowser = Object.keys(manifest.vars).filter((name) => manifest.vars[name].inBrowser);
const sent = new Map(inBrowser.map((name) => [name, env[name]]));
const notYetWarned = new Set(missing);
/** @param {string} name */
function valueOf(name) {
  const sentValue = sent.get(name);
  if (sentValue !== undefined || sent.has(name)) return sentValue;
  const value = process.env[name];
  if (value === undefined && notYetWarned.delete(name)) {
    console.warn(`unbake: the server reads ${name}, which the build had and this start lacks`);
  }
  return value;
}
defineLookUp(settings.global, valueOf, () => process.env);

const state = scriptJson({ env });
const tag = tagOf(state + (rendered?.causes ?? []).map((name) => digest(process.env[name])));
/** The compression level. The highest would delay the first request for each page. */
const COMPRESSION_LEVEL = 5;

/** Does nothing if the start has the build's values: the files on the disk are right then. */
function overlayFiles() {
  if (state === settings.state && !rendered) return;
  const replaces = stateInScript(settings.global, settings.state);
  const values = { state, tag, replaces, rendered: rendered?.files, quality: COMPRESSION_LEVEL };
  files = new ServedFiles(dir, settings, values);
  for (const name of settings.files) overlay(path.join(dir, name), () => files?.contentOf(name));
  checkOverlay();
}

orExit(overlayFiles);
defineHooks(dir, settings, { state, tag, rendered: rendered?.files });
