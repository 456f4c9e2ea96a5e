// `unbake run` loads this into every Node process of the command. A build's entries load start.cjs
// themselves, but a server of the app's own may listen, and send files, before it loads an entry.
"use strict";

const { Server } = require("node:net");

const { listen } = Server.prototype;
Server.prototype.listen = function (/** @type {any[]} */ ...parameters) {
  if ("setTimeout" in this) require("./start.cjs");
  return Reflect.apply(listen, this, parameters);
};
