// The plugin for a config of Rspack or Rsbuild that lists it.
"use strict";

const { isObserver } = require("../../core/session.cjs");
const { putPluginFirst } = require("../webpack/compilers.cjs");
const WebpackPlugin = require("../webpack/index.cjs");
const { tool } = require("./attach.cjs");

class UnbakePlugin extends WebpackPlugin {
  constructor() {
    super();
    if (!isObserver) putPluginFirst(tool);
  }
}

module.exports = UnbakePlugin;
