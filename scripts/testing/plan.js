// What there is to run: the areas, and the jobs of each.

import fs from "node:fs";
import path from "node:path";

/** @import { Job } from "./job.js" */
/** @typedef {Job & { area: string, countsTests?: boolean }} Task */

export const LOGS = "target/test-logs";

/** These need nothing but Rust, Node and the repository's own npm packages. */
export const QUICK = ["core", "docs", "cross"];

/** Areas of long files come first, so that short ones fill the cores at the end. */
const ORDER = ["core", "rust", "next", "frameworks", "ship", "bundlers", "examples", "package"];

/** The Rust tests that need nginx, envsubst, strace or namespaces. */
const NOT_QUICK = [
  "::nginx::",
  "::envsubst::",
  "gnu_envsubst",
  "at_any_point",
  "every_address_is_both_families",
  "an_upstream_that_is_late_or_moves",
  "a_mounted_file_is_refused",
];

/** @param {string} area */
const filesOf = (area) =>
  fs
    .readdirSync(`tests/${area}`, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".test.js"))
    .map((name) => `tests/${area}/${name}`)
    .sort();

/** `rust`, and each folder of tests/ that has a test file. */
export function areas() {
  const folders = fs.readdirSync("tests", { withFileTypes: true }).filter((it) => it.isDirectory());
  const found = folders.map(({ name }) => name).filter((name) => filesOf(name).length > 0);
  return [...new Set([...ORDER.filter((it) => it === "rust" || found.includes(it)), ...found])];
}

/** @param {string} name */
const logOf = (name) => path.join(LOGS, `${name.replace(/\W+/g, "-")}.log`);

/** @type {(area: string, command: string[], more?: Partial<Task>) => Task} */
export function task(area, command, more) {
  const name = more?.name ?? command.join(" ");
  return { area, name, command, log: logOf(name), ...more };
}

/** @type {(file: string, log?: string) => Task} */
export function nodeTask(file, log = logOf(file)) {
  const progress = `${log}.progress`;
  const reporters = Object.entries({
    spec: "stdout",
    [new URL("progress.js", import.meta.url).href]: progress,
  }).flatMap(([name, to]) => [`--test-reporter=${name}`, `--test-reporter-destination=${to}`]);
  const unfinished = () => {
    const lines = fs.existsSync(progress) ? fs.readFileSync(progress, "utf8").split("\n") : [];
    /** @type {Set<string>} */
    const open = new Set();
    for (const line of lines) open[line[0] === "+" ? "add" : "delete"](line.slice(1));
    return [...open];
  };
  const command = [process.execPath, ...reporters, file];
  return task(file.split("/")[1], command, { name: file, log, countsTests: true, unfinished });
}

/** @type {(isQuick: boolean, env: NodeJS.ProcessEnv) => Task} */
function rustTask(isQuick, env) {
  const skips = isQuick ? NOT_QUICK.map((it) => `--skip=${it}`) : [];
  const name = "cargo test";
  const unfinished = () => {
    const output = fs.readFileSync(logOf(name), "utf8");
    // On one thread, a test's name is printed as it begins.
    const slow = output.matchAll(/^test (\S+) (?:has been running for|\.\.\. $)/gm);
    return [...slow].map((it) => it[1]).filter((it) => !output.includes(`test ${it} ... ok`));
  };
  const command = ["cargo", "test", "--locked", "--no-fail-fast", "--", ...skips];
  return task("rust", command, { name, env, countsTests: true, unfinished });
}

/**
 * @param {string} word `quick`, an area or a test file.
 * @param {NodeJS.ProcessEnv} cargoEnv
 * @returns {Task[] | undefined}
 */
export function tasksOf(word, cargoEnv) {
  if (word === "rust") return [rustTask(false, cargoEnv)];
  if (word === "quick") {
    const files = QUICK.filter((it) => areas().includes(it)).flatMap(filesOf);
    return [{ ...rustTask(true, cargoEnv), area: "quick" }, ...files.map((it) => nodeTask(it))];
  }
  if (areas().includes(word)) return filesOf(word).map((it) => nodeTask(it));
  const file = path.relative(".", word);
  return /^tests\/.*\.test\.js$/.test(file) && fs.existsSync(file) ? [nodeTask(file)] : undefined;
}
