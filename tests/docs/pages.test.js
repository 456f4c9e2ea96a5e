// The manual against the product: links, commands, flags and variables.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository, unbake } from "../support/commands.js";
import { readTree } from "../support/folders.js";
import { blocks, pages, prose, read } from "../support/manual.js";

const all = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const spans = (page) => all(prose(page), /`([^`]+)`/g).map((span) => span.replaceAll("\n", " "));
const links = (page) => all(prose(page).replace(/`[^`]+`/g, "code"), /\]\((?!\w+:)([^)]+)\)/g);

/** Asserts that `find` gives at least `least` things in all pages, and that each `isRight`. */
function each(find, least, isRight) {
  const found = pages.flatMap((page) => find(page).map((it) => [it, page]));
  assert.ok(found.length >= least, `only ${found.length} were found: has their spelling changed?`);
  const wrong = found.filter(([it, page]) => !isRight(it, page));
  assert.deepEqual(
    wrong.map(([it, page]) => `${page}: ${it}`),
    [],
  );
}

const flags = new Map();
for (const command of all((await unbake(["--help"])).stdout, /^ {2}([a-z]+) {2}/gm)) {
  if (command === "help") continue;
  flags.set(command, all((await unbake([command, "--help"])).stdout, /^ +(?:-\w, )?(--[\w-]+)/gm));
}
const everyFlag = new Set([...flags.values()].flat());

const source = ["src", "npm/src", "bench", "tests/support", "tests/ship/support"]
  .flatMap((dir) => Object.values(readTree(path.join(repository, dir))))
  .join("");

test("links lead to files and headings", () => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  each(links, 50, (link, page) => {
    const [file, anchor] = link.split("#");
    const target = path.join(repository, file ? path.join(path.dirname(page), file) : page);
    if (!fs.existsSync(target)) return false;
    return (
      !anchor ||
      all(prose(target), /^#+ (.*)/gm)
        .map(slug)
        .includes(anchor)
    );
  });
});

test("the README or the table of frameworks links to every page", () => {
  const linked = ["README.md", "docs/frameworks.md"].flatMap((index) =>
    links(index).map((link) => path.join(path.dirname(index), link.split("#")[0])),
  );
  each(
    (page) => (page === "README.md" ? [] : ["not linked"]),
    20,
    (_, page) => linked.includes(page),
  );
});

test("each command exists, with the flags that it is given", () => {
  const calls = (page) => {
    const scripts = blocks(page, "sh", "console", "dockerfile", "yaml")
      .join("\n")
      .replaceAll("\\\n", " ");
    return [...scripts.split("\n"), ...spans(page)]
      .map((line) => line.replace(/(^| )#.*/, ""))
      .flatMap((line) => all(line, /(?<=^|[ (])unbake (?=([a-z].*))/g));
  };
  each(calls, 50, (call) => {
    const [command, ...words] = call.split(/ (?:--|\||&&) |;/)[0].split(/[ =[\]()]+/);
    const known = flags.get(command);
    return known && words.every((word) => !/^--\w/.test(word) || known.includes(word));
  });
});

test("a flag that stands alone is ours, or a known one of another tool", () => {
  const others = [
    "--base-href",
    "--build-context",
    "--git",
    "--latest",
    "--define",
    "--format docker",
    "--save-optional",
  ];
  each(
    (page) => spans(page).filter((span) => /^--\w/.test(span)),
    50,
    (span) => everyFlag.has(/^--[\w-]+/.exec(span)[0]) || others.some((it) => span.startsWith(it)),
  );
});

test("each UNBAKE_ variable is a server's option, or is in the source", () => {
  const options = flags
    .get("serve")
    .map((flag) => `UNBAKE${flag.slice(1).replaceAll("-", "_").toUpperCase()}`);
  const known = [...all(source, /\b(UNBAKE_[A-Z_]+)/g), ...options];
  each(
    (page) => all(read(page), /\b(UNBAKE_[A-Z_]*[A-Z])\b/g),
    5,
    (name) => known.includes(name),
  );
});

test("each message that troubleshooting explains is in the source", () => {
  const messages = (page) =>
    page === "docs/troubleshooting.md" ? all(prose(page), /^### (.*)/gm) : [];
  each(messages, 10, (message) => source.includes(message));
});

test("tarballs and images are named with today's version", () => {
  const { version } = JSON.parse(read("npm/package.json"));
  const versions = (file) => all(read(file), /\bunbake(?:-[a-z]+-\w+)?[-:](\d+\.\d+\.\d+)/g);
  each(versions, 2, (it) => it === version);
  assert.deepEqual(versions("examples/nginx/Dockerfile"), [version]);
});
