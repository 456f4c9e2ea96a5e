// What the benchmarks share. They also use the tests' ways to run programs and install toolchains.

import path from "node:path";
import { repository, run } from "../tests/support/commands.js";

export { scoped } from "../tests/support/scope.js";

/** The binary to measure: `UNBAKE_BINARY`, or else a fresh release build. */
export async function releaseBinary() {
  if (process.env.UNBAKE_BINARY) return path.resolve(process.env.UNBAKE_BINARY);
  console.error("Building the release binary");
  const command = ["cargo", "build", "--release", "--locked", "--target-dir", "target"];
  await run(command, { cwd: repository, env: process.env, timeout: 0 });
  return path.join(repository, "target/release/unbake");
}

/** @param {() => Promise<unknown>} work */
export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** @param {number[]} numbers */
export const sum = (numbers) => numbers.reduce((all, number) => all + number, 0);

/** @param {number[]} numbers */
export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * The median of `ours[i] / theirs[i]`, with the lowest and the highest.
 * @param {number[]} ours
 * @param {number[]} theirs
 */
export function ratio(ours, theirs) {
  const ratios = ours.map((it, at) => it / theirs[at]);
  const figures = [median(ratios), Math.min(...ratios), Math.max(...ratios)];
  const [middle, lowest, highest] = figures.map((it) => it.toFixed(it < 10 ? 2 : 0));
  return `${middle} (${lowest} to ${highest})`;
}

/**
 * A Markdown table, whose first row is its head.
 * @param {(string | number)[][]} rows
 */
export const table = ([head, ...rows]) =>
  [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
