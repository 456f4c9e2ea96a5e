// `unbake run` loads this into every process of its command, including npm and pm2. A build's
// entries load start.cjs themselves, but an app's custom server may listen or send files before it
// imports an entry. So this loads start.cjs as soon as a process listens on a port, or reads a file
// that depends on values.
"use strict";

const { subscribe } = require("node:diagnostics_channel");
const path = require("node:path");
const { buildFolder } = require("../core/carry.cjs");
const { readJson } = require("../core/files.cjs");
const { overlay } = require("./overlay.cjs");

const dir = buildFolder();
/** @type {import("./types.js").Settings} */
const { files } = readJson(path.join(dir, ".unbake/server.json"));
// Install the overlay now, before a module of the app saves a reference to an original `fs`
// function.
for (const name of files) {
  overlay(path.join(dir, name), () => require("./start.cjs").contentOf(name));
}

subscribe("tracing:net.server.listen:asyncStart", (/** @type {any} */ { options }) => {
  // pm2 in cluster mode listens in its own process, for the servers that it has started.
  const { workers } = /** @type {any} */ (require("node:cluster"));
  const listensForWorkers = Object.keys(workers ?? {}).length > 0;
  if (Number(options?.port) > 0 && !listensForWorkers) require("./start.cjs");
});
