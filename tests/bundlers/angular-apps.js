// Angular workspaces for the tests: the example's, and the one that `ng new` generates.

import fs from "node:fs";
import path from "node:path";
import { repository, run } from "../support/commands.js";
import { app, readTree, write } from "../support/folders.js";

/** These apps are small, and their types are not under test. */
export const QUICK = {
  NG_BUILD_MAX_WORKERS: "1",
  NG_BUILD_PARALLEL_TS: "0",
  NG_BUILD_TYPE_CHECK: "0",
  NG_CLI_ANALYTICS: "false",
};

/** Angular 20, with the example's config, which `change` may edit. */
export function exampleWith(t, change, files) {
  const example = readTree(path.join(repository, "examples/angular"));
  const workspace = JSON.parse(example["angular.json"]);
  change(workspace.projects.shop.architect.build);
  return app(t, "angular", {
    "angular.json": JSON.stringify(workspace),
    "package.json": example["package.json"],
    "tsconfig.json": example["tsconfig.json"],
    "src/index.html": example["src/index.html"],
    ...files,
  });
}

export function editJson(file, change) {
  const json = JSON.parse(fs.readFileSync(file, "utf8"));
  change(json);
  fs.writeFileSync(file, JSON.stringify(json));
}

export const environmentFile = (values) =>
  `export const environment = ${JSON.stringify(values, null, 2)};\n`;

/** Runs `ng new` in `dir`, and adds environment files and a configuration `staging`. */
export async function generate(dir, env, flags, files) {
  const quiet = ["--defaults", "--skip-install", "--skip-git", "--skip-tests"];
  const ng = ["node", "../node_modules/.bin/ng"];
  await run([...ng, "new", "shop", "--directory", ".", ...quiet, ...flags], { cwd: dir, env });
  await run([...ng, "generate", "environments"], { cwd: dir, env });
  const editProject = (change) =>
    editJson(path.join(dir, "angular.json"), (it) => change(it.projects.shop));
  editProject(({ architect: { build } }) => {
    const replace = "src/environments/environment.ts";
    const fileReplacements = [{ replace, with: "src/environments/environment.staging.ts" }];
    build.configurations.staging = { ...build.configurations.production, fileReplacements };
  });
  write(dir, files);
  return editProject;
}
