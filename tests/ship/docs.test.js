// The manual against the product: links, commands, flags, variables and config keys.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository, unbake } from "../support/commands.js";
import { folder, readTree } from "../support/folders.js";
import { tool } from "./support/python.js";

const read = (name) => fs.readFileSync(path.resolve(repository, name), "utf8");
const inDocs = fs.readdirSync(path.join(repository, "docs"), { recursive: true });
const pages = ["README.md", "examples/README.md", ...inDocs.map((name) => `docs/${name}`)].filter(
  (name) => name.endsWith(".md"),
);

const FENCE = /^```(\w*)\n(.*?)^```/gms;
const all = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const prose = (page) => read(page).replace(FENCE, "");
const blocks = (page, ...languages) =>
  [...read(page).matchAll(FENCE)]
    .filter((block) => languages.includes(block[1]))
    .map((block) => block[2]);
const spans = (page) => all(prose(page), /`([^`]+)`/g).map((span) => span.replaceAll("\n", " "));
const links = (page) => all(prose(page).replace(/`[^`]+`/g, "code"), /\]\((?!\w+:)([^)]+)\)/g);

/** Asserts that `find` gives nothing for any page. */
function none(find) {
  assert.deepEqual(
    pages.flatMap((page) => find(page).map((what) => `${page}: ${what}`)),
    [],
  );
}

const flags = new Map();
for (const command of all((await unbake(["--help"])).stdout, /^ {2}([a-z]+) {2}/gm)) {
  if (command === "help") continue;
  flags.set(command, all((await unbake([command, "--help"])).stdout, /^ +(?:-\w, )?(--[\w-]+)/gm));
}
const everyFlag = new Set([...flags.values()].flat());

test("links lead to files and headings", () => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  none((page) =>
    links(page).filter((link) => {
      const [file, anchor] = link.split("#");
      const target = path.join(repository, file ? path.join(path.dirname(page), file) : page);
      if (!fs.existsSync(target)) return true;
      return (
        anchor &&
        !all(prose(target), /^#+ (.*)/gm)
          .map(slug)
          .includes(anchor)
      );
    }),
  );
});

test("the README or the benchmarks' index links to every page", () => {
  const linked = ["README.md", "docs/benchmarks/README.md"].flatMap((index) =>
    links(index).map((link) => path.join(path.dirname(index), link.split("#")[0])),
  );
  none((page) => (page === "README.md" || linked.includes(page) ? [] : ["not linked"]));
});

test("each command exists, with the flags that it is given", () => {
  none((page) => {
    const scripts = blocks(page, "sh", "console", "dockerfile").join("\n").replaceAll("\\\n", " ");
    const lines = [...scripts.split("\n"), ...spans(page)].map((line) =>
      line.replace(/(^| )#.*/, ""),
    );
    const calls = lines.flatMap((line) => all(line, /(?<=^|[ (])unbake (?=([a-z].*))/g));
    return calls.filter((call) => {
      const [command, ...words] = call.split(/ (?:--|\||&&) |;/)[0].split(/[ =[\]()]+/);
      const known = flags.get(command);
      return !known || words.some((word) => /^--\w/.test(word) && !known.includes(word));
    });
  });
});

test("a flag that stands alone is ours, or a known one of another tool", () => {
  const others = ["--base-href", "--format docker", "--save-optional"];
  none((page) =>
    spans(page).filter((span) => {
      const flag = /^--[\w-]+/.exec(span)?.[0];
      return flag && !everyFlag.has(flag) && !others.includes(span);
    }),
  );
});

test("each UNBAKE_ variable is a server's option, or is in the source", () => {
  const folders = ["src", "npm/src", "bench", "tests/support", "tests/ship/support"];
  const source = folders
    .flatMap((dir) => Object.values(readTree(path.join(repository, dir))))
    .join("");
  const known = all(source, /\b(UNBAKE_[A-Z_]+)/g);
  const options = flags
    .get("serve")
    .map((flag) => `UNBAKE${flag.slice(1).replaceAll("-", "_").toUpperCase()}`);
  none((page) =>
    all(read(page), /\b(UNBAKE_[A-Z_]*[A-Z])\b/g).filter(
      (name) => ![...known, ...options].includes(name),
    ),
  );
});

test("each TOML block fits the schema of unbake.toml", async (t) => {
  const files = pages.flatMap((page) =>
    blocks(page, "toml").map((text, index) => [`${page.replaceAll("/", "-")}-${index}.toml`, text]),
  );
  const schema = path.join(repository, "npm/unbake.schema.json");
  const cwd = folder(t, Object.fromEntries(files));
  await tool(["check-jsonschema", "--schemafile", schema, ...files.map(([name]) => name)], { cwd });
});

test("tarballs and images are named with today's version", () => {
  const { version } = JSON.parse(read("npm/package.json"));
  const stale = (file) =>
    all(read(file), /\bunbake(?:-[a-z]+-\w+)?[-:](\d+\.\d+\.\d+)/g).filter(
      (own) => own !== version,
    );
  none(stale);
  assert.deepEqual(stale("examples/nginx/Dockerfile"), []);
});
