// `apply --in-place` against a loop of `sed -i`, on monaco-editor's `min` folder.
// Usage: node bench/apply.js. Needs GNU sed and GNU time.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { run } from "../tests/support/commands.js";
import { folder, readTree, toolchain } from "../tests/support/folders.js";
import { median, releaseBinary, scoped, seconds, table } from "./support.js";

/** @import { Files } from "../tests/support/folders.js" */

const NAMES = Array.from({ length: 20 }, (_, at) => `VITE_SETTING_${String(at).padStart(2, "0")}`);
const ENV = Object.fromEntries(NAMES.map((name, at) => [name, `https://api.example.com/${at}`]));

const SED_LOOP = `
  find . -type f | while read -r file; do
    for name in ${NAMES.join(" ")}; do sed -i "s|BAKED_$name|\${!name}|g" "$file"; done
  done`;

const binary = await releaseBinary();
const APPLY = [binary, "apply", ".", "--in-place", "--placeholder", "BAKED_{name}"];
const monaco = readTree(path.join(await toolchain("monaco"), "node_modules/monaco-editor/min"));
const bundles = Object.keys(monaco).filter((name) => name.endsWith(".js"));
bundles.sort((a, b) => monaco[b].length - monaco[a].length);

const largest = bundles.slice(0, 3);

/**
 * Puts each placeholder at the start of one of the bundle's own strings, spread over its length.
 * @param {Buffer} bundle
 */
function withPlaceholders(bundle) {
  const text = bundle.toString("latin1");
  const starts = [...text.matchAll(/\w\(["`](?=[a-z]{4})/g)].map((it) => it.index + it[0].length);
  const cuts = NAMES.map(
    (_, at) => starts[Math.floor(((at + 1) / NAMES.length) * starts.length) - 1],
  );
  const parts = NAMES.map((name, at) => `${text.slice(cuts[at - 1], cuts[at])}BAKED_${name} `);
  return Buffer.from(parts.join("") + text.slice(cuts.at(-1)), "latin1");
}

/** @type {(copies: number) => Files} */
function site(copies) {
  const files = { ...monaco };
  for (const name of largest) files[name] = withPlaceholders(files[name]);
  const copy = (/** @type {number} */ at) =>
    Object.entries(files).map(([name, bytes]) => [`${at}/${name}`, bytes]);
  return Object.fromEntries(Array.from({ length: copies }, (_, at) => copy(at)).flat());
}

/**
 * Runs `command` on fresh copies of `files`. Gives the medians, and the last result.
 * @param {string[]} command
 * @param {Files} files
 * @param {number} runs
 */
async function measure(command, files, runs) {
  const [times, peaks] = [/** @type {number[]} */ ([]), /** @type {number[]} */ ([])];
  /** @type {Record<string, Buffer>} */
  let result = {};
  for (let left = runs; left > 0; left--) {
    await scoped(async (scope) => {
      const cwd = folder(scope, files);
      const peak = path.join(folder(scope), "peak");
      // Or the run would share the disk with the copy that was just made.
      await run(["sync", "-f", cwd]);
      const timed = ["time", "-f", "%M", "-o", peak, ...command];
      times.push(await seconds(() => run(timed, { cwd, env: ENV })));
      peaks.push(Number(fs.readFileSync(peak, "utf8")) / 1024);
      if (left === 1) result = readTree(cwd);
    });
  }
  return { time: median(times), peak: median(peaks), result };
}

const one = site(1);
const sed = await measure(["bash", "-c", SED_LOOP], one, 3);
const ours = await measure(APPLY, one, 11);
for (const name of Object.keys(one)) assert.ok(ours.result[name].equals(sed.result[name]), name);
assert.ok(largest.every((name) => ours.result[`0/${name}`].includes(ENV[NAMES[19]])));
const tenfold = await measure(APPLY, site(10), 5);

/** @type {(count: number) => Files} */
const unset = (count) => ({
  "a.js": Array.from({ length: count }, (_, at) => `f("BAKED_VITE_UNSET_${at}");`).join(""),
});
const [few, many] = [
  await measure(APPLY, unset(20_000), 5),
  await measure(APPLY, unset(200_000), 5),
];

const small = "function f(a){return a+1}";
const script = `${small.repeat((196 << 20) / small.length)}f("BAKED_${NAMES[0]}")`;
const huge = await measure(APPLY, { "a.js": script }, 1);
assert.ok(huge.result["a.js"].includes(ENV[NAMES[0]]));

/** @type {(title: string, measured: { time: number, peak: number }) => string[]} */
const row = (title, { time, peak }) => [
  title,
  `${Math.round(time * 1000)} ms`,
  `${Math.round(peak)} MiB`,
];
console.log(
  table([
    ["Run", "Time", "Peak memory"],
    row("`sed -i` loop", sed),
    row("`apply --in-place`", ours),
    row("`apply --in-place`, ten copies", tenfold),
    row("20,000 distinct unset placeholders", few),
    row("200,000 of them", many),
    row("one 196 MiB script of small functions", huge),
  ]),
);
console.log(`\napply is ${Math.round(sed.time / ours.time)} times as fast as the loop.`);
console.log(`Ten copies take ${(tenfold.time / ours.time).toFixed(1)} times as long as one.`);
