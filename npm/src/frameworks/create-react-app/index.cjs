// What Create React App adds to webpack.
"use strict";

const { envFiles } = require("../../core/frameworks.cjs");

/** @type {import("../../bundlers/webpack/types.js").Hooks} */
module.exports = {
  recognize({ options }, { root }) {
    // This plugin also identifies ejected apps, and those built through CRACO.
    if (!options.plugins.some((it) => it && it.constructor.name === "InterpolateHtmlPlugin"))
      return;
    return {
      envFiles: envFiles("create-react-app", root, process.env.NODE_ENV ?? "production"),
      builtIn: /^(PUBLIC_URL|WDS_SOCKET_\w+|FAST_REFRESH)$/,
      baseKeys: ["PUBLIC_URL"],
      hasBareBase: true,
      templates: "percent",
    };
  },
};
