// `apply --in-place` against a loop of `sed -i`, on monaco-editor's `min` folder.
// Usage: node bench/apply.js. Needs GNU sed and GNU time.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { run } from "../tests/browser/support/commands.js";
import { folder, readTree, toolchain } from "../tests/browser/support/folders.js";
import { median, releaseBinary, scoped, seconds, table } from "./support.js";

/** @import { Files } from "../tests/browser/support/folders.js" */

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

/**
 * The folder with every placeholder in each of `chosen`, at both of its ends, `copies` times.
 * @param {string[]} chosen
 * @returns {Files}
 */
function site(chosen, copies = 1) {
  const code = (/** @type {string[]} */ names) =>
    Buffer.from(`\n;globalThis.settings=${JSON.stringify(names.map((it) => `BAKED_${it}`))};\n`);
  const files = Object.entries(monaco).map(([name, bytes]) => {
    const parts = [code(NAMES.slice(0, 10)), bytes, code(NAMES.slice(10))];
    return /** @type {const} */ ([name, chosen.includes(name) ? Buffer.concat(parts) : bytes]);
  });
  const copy = (/** @type {number} */ at) => files.map(([name, bytes]) => [`${at}/${name}`, bytes]);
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

const ms = (/** @type {number} */ time) => `${Math.round(time * 1000)} ms`;
const mb = (/** @type {string[]} */ names) =>
  `${(names.reduce((sum, name) => sum + monaco[name].length, 0) / 1e6).toFixed(1)} MB`;

const largest = bundles.slice(0, 3);
const rows = [["Bundles with placeholders", "sed loop", "apply", "Ratio"]];
for (const [title, chosen] of Object.entries({
  "The three largest": largest,
  "The three largest that are not workers": bundles.filter((it) => !/worker/i.test(it)).slice(0, 3),
})) {
  const files = site(chosen);
  const sed = await measure(["bash", "-c", SED_LOOP], files, 3);
  const ours = await measure(APPLY, files, 9);
  for (const name of Object.keys(files)) assert.ok(ours.result[name].equals(sed.result[name]), name);
  const ratio = `${Math.round(sed.time / ours.time)}×`;
  rows.push([`${title} (${mb(chosen)})`, ms(sed.time), ms(ours.time), ratio]);
}
console.log(table(rows));

const growth = [["Copies of the folder", "Files", "apply", "Peak memory"]];
for (const copies of [1, 10, 20]) {
  const files = site(largest, copies);
  const { time, peak } = await measure(APPLY, files, 5);
  growth.push([`${copies}`, `${Object.keys(files).length}`, ms(time), `${Math.round(peak)} MiB`]);
}
console.log(`\n${table(growth)}`);
