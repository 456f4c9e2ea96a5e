// The names that both the build and the server go by.
"use strict";

const path = require("node:path");
const { hasPrefix } = require("../../../core/public.cjs");
const { prefixes } = require("../../next.json");

const isPublic = (/** @type {string} */ name) => hasPrefix(name, prefixes);

/** @param {string} dir The build's folder. Its settings and its record are stored in this one. */
const storeOf = (dir) => path.join(dir, ".unbake/next");

module.exports = { isPublic, prefixes, storeOf };
