// Joins Angular's application builder, whichever builder or task runner wraps it.
"use strict";

const path = require("node:path");
const { onLoad } = require("../../core/modules.cjs");
const session = require("../../core/session.cjs");

/** @type {(exports: any, name: string, listener: (...given: any[]) => void) => void} */
function onCall(exports, name, listener) {
  const original = exports[name];
  exports[name] = (/** @type {unknown[]} */ ...given) => {
    listener(...given);
    return original(...given);
  };
}

function attach() {
  /** @type {string[]} */
  let envFiles = [];
  // @ngx-env/builder reads its files with this, just before it starts the builder.
  onLoad("/@dotenv-run/core/dist/cjs/expand.js", (exports) => {
    onCall(exports, "expand", (files) => (envFiles = files));
  });

  for (const name of ["@angular/build", "@angular-devkit/build-angular"]) {
    onLoad(`/${name}/src/builders/application/options.js`, (exports, file) => {
      const home = path.resolve(file, "../../../..");
      const { version } = require(path.join(home, "package.json"));
      const { isOlder, refuseOldRelease } = require("../../core/versions.cjs");
      if (!isOlder(version, require("../angular.json").oldest)) {
        return require("./builder.cjs").join(exports, { home, version, envFiles: () => envFiles });
      }
      // Other builders load this module too, and never call it.
      onCall(exports, "normalizeOptions", () => refuseOldRelease(`Angular ${version}`));
    });
  }

  onLoad("/@angular-devkit/build-angular/src/utils/webpack-browser-config.js", (exports, file) => {
    onCall(exports, "generateI18nBrowserWebpackConfigFromContext", (options, { workspaceRoot }) => {
      const ts = require("node:module").createRequire(file)("typescript");
      const found = require("./webpack-builder.cjs").fixedValues(options, workspaceRoot, ts);
      session.report({ root: process.cwd(), ...found });
    });
  });
}

module.exports = { attach };
