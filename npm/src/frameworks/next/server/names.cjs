// The names that both the build and the server go by.
"use strict";

const path = require("node:path");

const PREFIX = "NEXT_PUBLIC_";

const isPublic = (/** @type {string} */ name) => name.startsWith(PREFIX);

/** @param {string} dir The build's folder. Its settings and its record are stored in this one. */
const storeOf = (dir) => path.join(dir, ".unbake/next");

module.exports = { PREFIX, isPublic, storeOf };
