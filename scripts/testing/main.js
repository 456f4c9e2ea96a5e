// scripts/test: sets up and compiles, while it keeps every core busy with the tests that can run.

import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { runJob } from "./job.js";
import { RESOLVED, describeVersions } from "./latest.js";
import { LOGS, areas, task, tasksOf } from "./plan.js";

/** @import { Task } from "./plan.js" */

process.chdir(path.join(import.meta.dirname, "../.."));
process.env.PATH += ":/usr/sbin";

const USAGE = `usage: scripts/test [--lint] [--latest] [quick | AREA | FILE]...

  (nothing)  every test
  quick      the tests that need only Rust and Node
  AREA       ${areas().join(", ")}
  FILE       such as tests/next/export.test.js
  --lint     also rustfmt, clippy, ESLint, Prettier and the type checker
  --latest   with the newest releases of the frameworks and bundlers, instead of the locked ones`;

const args = process.argv.slice(2);
if (args.includes("--help")) {
  console.log(USAGE);
  process.exit();
}
const lints = args.includes("--lint");
const words = args.filter((it) => it !== "--lint" && it !== "--latest");

/** Takes this run's new lock files. They stay until the next run, to help reproduce a failure. */
const resolved = args.includes("--latest") && path.resolve("target/latest-toolchains");

// As the compiler of the tests, clippy needs no pass of its own over the dependencies.
const cargoEnv = lints
  ? { RUSTC_WORKSPACE_WRAPPER: "clippy-driver", CLIPPY_ARGS: "-Dwarnings" }
  : {};
const tasks = (words.length > 0 ? words : areas()).flatMap((word) => {
  const found = tasksOf(word, cargoEnv);
  if (found) return found;
  console.error(`error: \`${word}\` is no area or test file\n\n${USAGE}`);
  return process.exit(2);
});
if (lints)
  tasks.unshift(task("lint", ["npm", "run", "lint"]), task("lint", ["cargo", "fmt", "--check"]));

const total = { passed: 0, failed: 0 };
/** @type {string[]} */
const faults = [];

/** @param {Task} task */
async function perform(task) {
  let { output, seconds, fault } = await runJob(task);
  /** @param {RegExp} pattern */
  const count = (pattern) =>
    [...output.matchAll(pattern)].reduce((sum, it) => sum + Number(it[1]), 0);
  const passed = count(/^(?:ℹ pass|test result: \w+\.) (\d+)/gm);
  if (task.countsTests && passed === 0) fault ??= "ran no test";
  total.passed += passed;
  if (fault) {
    total.failed += count(/^(?:ℹ fail|test result: .* passed;) (\d+)/gm) || 1;
    faults.push(`✖ ${task.name} ${fault}`);
    console.log(`${output}\n${faults.at(-1)}`);
  } else {
    console.log(`✔ ${task.name} (${task.countsTests ? `${passed} passed, ` : ""}${seconds} s)`);
  }
  return !fault;
}

/** @param {Task} task */
const needsBinary = ({ area }) => area !== "core" && area !== "lint";

/** The tests need the binary, and cargo's own also need theirs. */
async function compile() {
  const usesCargo = lints || tasks.some(({ command }) => command[0] === "cargo");
  if (!usesCargo && (process.env.UNBAKE_BINARY || !tasks.some(needsBinary))) return true;
  const targets = usesCargo ? [] : ["--test", "integration"];
  const command = ["cargo", "test", "--locked", "--no-run", ...targets];
  console.log("Compiling");
  return perform(task("rust", command, { env: cargoEnv }));
}

/** Runs `queue` in its order, `width` at a time. @type {(queue: Task[], width: number) => Promise<unknown>} */
function drain(queue, width) {
  const work = async () => {
    for (let next; (next = queue.shift());) await perform(next);
  };
  return Promise.all(Array.from({ length: width }, work));
}

fs.mkdirSync(LOGS, { recursive: true });
if (resolved) {
  fs.rmSync(resolved, { recursive: true, force: true });
  process.env[RESOLVED] = resolved;
}
const compiled = compile();
const needed = new Set(tasks.map(({ area }) => area));
const [status] = await once(spawn("scripts/set-up", [...needed], { stdio: "inherit" }), "exit");
if (status !== 0) process.exit(1);

const early = drain(
  tasks.filter((it) => !needsBinary(it)),
  1,
);
// One more than there are cores, since a test also waits for servers and timers.
if (await compiled) await drain(tasks.filter(needsBinary), os.availableParallelism() + 1);
await early;

if (resolved) {
  const versions = describeVersions(resolved, "tests/toolchains");
  console.log(["\nVersions taken:", ...(versions.length > 0 ? versions : ["none"])].join("\n  "));
}
console.log([``, ...faults, `The output of each is in ${LOGS}.`].join("\n"));
console.log(`${total.passed} passed, ${total.failed} failed`);
process.exit(faults.length > 0 ? 1 : 0);
