// What Vue CLI adds to webpack.
"use strict";

const { envFiles } = require("../../core/frameworks.cjs");

/** @type {import("../../bundlers/webpack/types.js").Hooks} */
module.exports = {
  recognize() {
    /** @type {{ mode: string, context: string } | undefined} */
    const service = Reflect.get(process, "VUE_CLI_SERVICE");
    if (!service) return;
    return {
      root: service.context,
      envFiles: envFiles("vue-cli", service.context, service.mode),
      builtIn: /^(BASE_URL|__VUE_\w+)$/,
      baseKeys: ["BASE_URL"],
      baseParameter: "BASE_URL",
      templates: "bare",
    };
  },
};
