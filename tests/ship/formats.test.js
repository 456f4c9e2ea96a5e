// Files that only other programs can run, checked against those programs' schemas and linters.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository, run, unbake } from "../support/commands.js";
import { folder } from "../support/folders.js";
import { copyExample } from "../support/examples.js";
import { blocks, pages } from "../support/manual.js";
import { tool } from "../support/python.js";

const cwd = repository;
const checkSchema = (name, files) =>
  tool(["check-jsonschema", "--builtin-schema", `vendor.${name}`, ...files], { cwd });

/** The paths of files that hold the manual's blocks in `language`, or those that match `pattern`. */
function blocksAsFiles(t, language, pattern = /^/) {
  const files = pages.flatMap((page) =>
    blocks(page, language)
      .filter((text) => pattern.test(text))
      .map((text, index) => [`${page.replaceAll("/", "-")}-${index}.${language}`, text]),
  );
  assert.notEqual(files.length, 0, `no ${language} block matches ${pattern}`);
  const dir = folder(t, Object.fromEntries(files));
  return files.map(([name]) => path.join(dir, name));
}

test("what init writes for each example and a workspace is valid", async (t) => {
  const apps = ["vite", "next", "angular", "sentence-finder"].map((name) =>
    copyExample(name, folder(t)),
  );
  const workspace = folder(t, { "pnpm-workspace.yaml": "", "pnpm-lock.yaml": "" });
  apps.push(copyExample("next", path.join(workspace, "apps/web")));
  for (const app of apps) await unbake(["init"], { cwd: app });
  const each = (name) => apps.map((app) => path.join(app, name));

  await checkSchema("compose-spec", each("compose.yaml"));
  const own = ["Dockerfile", "examples/nginx/Dockerfile"];
  await tool(["hadolint", "--failure-threshold=warning", ...each("Dockerfile"), ...own], { cwd });
});

test("the schema accepts the examples' configs, and refuses a misspelt key", async (t) => {
  const check = ["check-jsonschema", "--schemafile", "npm/unbake.schema.json"];
  const configs = fs
    .readdirSync(path.join(cwd, "examples"))
    .map((name) => `examples/${name}/unbake.toml`);
  await tool([...check, ...configs.filter((file) => fs.existsSync(path.join(cwd, file)))], { cwd });
  const bad = path.join(folder(t, { "unbake.toml": "[vars.A]\nrequierd = true" }), "unbake.toml");
  assert.match((await tool([...check, bad], { cwd, status: 1 })).output, /requierd/);
});

test("each TOML block of the manual fits the schema of unbake.toml", async (t) => {
  const files = blocksAsFiles(t, "toml");
  await tool(["check-jsonschema", "--schemafile", "npm/unbake.schema.json", ...files], { cwd });
});

test("the manual's CI recipes fit the schemas of GitHub and GitLab", async (t) => {
  await checkSchema("github-workflows", blocksAsFiles(t, "yaml", /^jobs:/m));
  await checkSchema("gitlab-ci", blocksAsFiles(t, "yaml", /^ {2}script:/m));
});

test("the workflows fit GitHub's schema", () => {
  const names = fs.readdirSync(path.join(cwd, ".github/workflows"));
  return checkSchema(
    "github-workflows",
    names.map((name) => `.github/workflows/${name}`),
  );
});

test("the shell scripts pass shellcheck", () => {
  const scripts = fs
    .readdirSync(path.join(cwd, "scripts"), { withFileTypes: true })
    .filter((it) => it.isFile() && !it.name.includes("."));
  const files = [
    ...scripts.map(({ name }) => `scripts/${name}`),
    ".ci/run",
    "examples/nginx/start",
  ];
  return tool(["shellcheck", "--severity=warning", ...files], { cwd });
});

test("bash completes a command and a flag", async () => {
  const { stdout: script } = await unbake(["completions", "bash"]);
  const complete = async (...words) => {
    const ask = `COMP_WORDS=(unbake ${words.join(" ")}); COMP_CWORD=${words.length}
      _unbake unbake ${words.at(-1)} ${words.at(-2) ?? "unbake"}; echo "\${COMPREPLY[*]}"`;
    return (await run(["bash", "-c", `${script}\n${ask}`])).stdout.trim();
  };
  assert.equal(await complete("ser"), "serve");
  assert.equal(await complete("serve", "--env-f"), "--env-file");
});
