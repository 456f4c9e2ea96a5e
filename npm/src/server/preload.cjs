// `unbake run` loads this into every process of the command, npm's and pm2's too. A build's entries
// load start.cjs themselves, but a server of the app's own may listen, or send files, before it loads
// an entry. So a process becomes the server as soon as it does one of these things.
"use strict";

const { subscribe } = require("node:diagnostics_channel");
const path = require("node:path");
const { carrier } = require("../core/carry.cjs");
const { readJson } = require("../core/files.cjs");
const { overlay } = require("./overlay.cjs");

const dir = carrier();
/** @type {import("./types.js").Settings} */
const { files } = readJson(path.join(dir, ".unbake/server.json"));
// Before any module of the app keeps a function of `fs` for itself.
for (const name of files) {
  overlay(path.join(dir, name), () => require("./start.cjs").contentOf(name));
}

subscribe("tracing:net.server.listen:asyncStart", (/** @type {any} */ { options }) => {
  // pm2 in cluster mode listens in its own process, for the servers that it has started.
  const { workers } = /** @type {any} */ (require("node:cluster"));
  const listensForWorkers = Object.keys(workers ?? {}).length > 0;
  if (Number(options?.port) > 0 && !listensForWorkers) require("./start.cjs");
});
