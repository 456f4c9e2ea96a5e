// Gives a Node server its values: in its own code, in the files that it sends, and in the pages that
// it renders. It leaves HTTP alone.
"use strict";

const path = require("node:path");
const { carrier } = require("../core/carry.cjs");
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
/** For the preload, which may ask while this module is still loading. */
exports.contentOf = (/** @type {string} */ name) => files?.contentOf(name);

const dir = carrier();
const { settings, manifest, missing, rendered } = orExit(() => prepare(dir));

// Whatever the app does to `process.env` later, the server must render what the browser will.
const env = browserValues(manifest, process.env);
const inBrowser = Object.keys(manifest.vars).filter((name) => manifest.vars[name].inBrowser);
const sent = new Map(inBrowser.map((name) => [name, env[name]]));
const unsaid = new Set(missing);
/** @param {string} name */
function valueOf(name) {
  const sentValue = sent.get(name);
  if (sentValue !== undefined || sent.has(name)) return sentValue;
  const value = process.env[name];
  if (value === undefined && unsaid.delete(name)) {
    console.warn(`unbake: the server reads ${name}, which the build had and this start lacks`);
  }
  return value;
}
defineLookUp(settings.global, valueOf, () => process.env);

const state = scriptJson({ env });
const tag = tagOf(state + (rendered?.causes ?? []).map((name) => digest(process.env[name])));
/** The best quality would hold the first request for each page up. */
const QUALITY = 5;

/** With the build's values, the files on the disk are right. */
function overlayFiles() {
  if (state === settings.state && !rendered) return;
  const replaces = stateInScript(settings.global, settings.state);
  const values = { state, tag, replaces, rendered: rendered?.files, quality: QUALITY };
  files = new ServedFiles(dir, settings, values);
  for (const name of settings.files) overlay(path.join(dir, name), () => files?.contentOf(name));
  checkOverlay();
}

orExit(overlayFiles);
defineHooks(dir, settings, { state, tag, rendered: rendered?.files });
