// Adds our plugin to every webpack compiler of a process that `unbake build` has started.
"use strict";

const { putPluginFirst, tool } = require("./compilers.cjs");

/** The plugin's code is loaded only once a compiler exists, since most processes never create one. */
const createPlugin = () => Object.assign(new (require("./index.cjs"))(), { isAttached: true });

const attach = () => putPluginFirst(tool, createPlugin);

module.exports = { attach, createPlugin };
