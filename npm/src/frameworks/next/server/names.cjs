// What both the build and the server need to know: which variables are public, and where our files
// are.
"use strict";

const path = require("node:path");
const { hasPrefix } = require("../../../core/public.cjs");
const { prefixes } = require("../../next.json");

const isPublic = (/** @type {string} */ name) => hasPrefix(name, prefixes);

/**
 * The folder that holds a build's settings and its record.
 * @param {string} dir The build's folder.
 */
const storeOf = (dir) => path.join(dir, ".unbake/next");

module.exports = { isPublic, prefixes, storeOf };
