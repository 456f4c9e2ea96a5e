// The plugin for a config of Rspack or Rsbuild that lists it.
"use strict";

const { isObserver } = require("../../core/session.cjs");
const { attachTo } = require("../webpack/attach.cjs");
const WebpackPlugin = require("../webpack/index.cjs");
const { tool } = require("./attach.cjs");

class UnbakePlugin extends WebpackPlugin {
  constructor() {
    super();
    if (!isObserver) attachTo(tool, false);
  }
}

module.exports = UnbakePlugin;
