// Joins Angular's application builder, whichever builder or task runner wraps it.
"use strict";

const path = require("node:path");
const { onLoad } = require("../../core/modules.cjs");
const session = require("../../core/session.cjs");

const OLDEST = 20;
const TOO_OLD = `update it with \`ng update\`
or build without unbake, with placeholders in environment.ts: \`unbake serve --placeholder 'BAKED_{name}'\``;
const ON_WEBPACK =
  "the values in environment.ts cannot change at start, because Angular's webpack builder (`browser`) built this app: " +
  "move to its application builder with `ng update @angular/cli --name use-application-builder`";

/** @type {(exports: any, name: string, listener: (first: any) => void) => void} */
function onCall(exports, name, listener) {
  const original = exports[name];
  exports[name] = (/** @type {unknown[]} */ ...given) => {
    listener(given[0]);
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
      if (parseInt(version) >= OLDEST) {
        return require("./builder.cjs").join(exports, { home, version, envFiles: () => envFiles });
      }
      const message = `cannot capture Angular ${version}: ${OLDEST} is the oldest that unbake supports`;
      onCall(exports, "normalizeOptions", () => session.refuse(session.folder, message, TOO_OLD));
    });
  }

  // The webpack adapter still captures what such a build defines.
  onLoad("/@angular-devkit/build-angular/src/utils/webpack-browser-config.js", (exports) => {
    onCall(exports, "generateI18nBrowserWebpackConfigFromContext", () =>
      session.report({ root: process.cwd(), manifest: {}, warnings: [ON_WEBPACK] }),
    );
  });
}

module.exports = { attach };
