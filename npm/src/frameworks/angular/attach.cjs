// Joins Angular's application builder, whichever builder or task runner wraps it.
"use strict";

const path = require("node:path");
const { onLoad } = require("../../core/modules.cjs");
const session = require("../../core/session.cjs");

const OLDEST = 20;
const MIGRATE = "`ng update @angular/cli --name use-application-builder`";
const PLACEHOLDERS =
  "or build without unbake, with placeholders in environment.ts: `unbake serve --placeholder 'BAKED_{name}'`";

function attach() {
  /** @type {string[]} */
  let envFiles = [];
  // @ngx-env/builder reads its files with this, just before it starts the builder.
  onLoad("/@dotenv-run/core/dist/cjs/expand.js", (exports) => {
    const { expand } = exports;
    exports.expand = (/** @type {[string[]]} */ ...given) => (
      (envFiles = given[0]),
      expand(...given)
    );
  });

  for (const name of ["@angular/build", "@angular-devkit/build-angular"]) {
    onLoad(`/${name}/src/builders/application/options.js`, (exports, file) => {
      const home = path.resolve(file, "../../../..");
      const { version } = require(path.join(home, "package.json"));
      if (parseInt(version) >= OLDEST) {
        return require("./builder.cjs").join(exports, { home, version, envFiles: () => envFiles });
      }
      const message = `cannot capture Angular ${version}: ${OLDEST} is the oldest that unbake supports`;
      session.refuse(session.folder, message, `update it with \`ng update\`\n${PLACEHOLDERS}`);
    });
  }

  // The webpack adapter still captures what such a build defines.
  onLoad("/@angular-devkit/build-angular/src/utils/webpack-browser-config.js", (exports) => {
    const name = "generateI18nBrowserWebpackConfigFromContext";
    const generate = exports[name];
    exports[name] = (/** @type {unknown[]} */ ...given) => {
      const warning = `the values in environment.ts cannot change at start, because Angular's webpack builder (\`browser\`) built this app: move to its application builder with ${MIGRATE}`;
      session.report({ root: process.cwd(), manifest: {}, warnings: [warning] });
      return generate(...given);
    };
  });
}

module.exports = { attach };
