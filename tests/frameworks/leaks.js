// Searches folders, images and text for marked secrets. What it cannot read fails the test.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import zlib from "node:zlib";
import { binary, run, unbake } from "../support/commands.js";
import { folder, readTree } from "../support/folders.js";

const DECODERS = { ".gz": zlib.gunzipSync, ".br": zlib.brotliDecompressSync };

/** `text`, and what each URL escape and each run of Base64 in it stands for. */
function readings(text) {
  const unescaped = text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(`0x${hex}`));
  const runs = unescaped.match(/[\w+/-]{16,}/g) ?? [];
  const decoded = [0, 1, 2, 3].map((skipped) =>
    runs.map((it) => Buffer.from(it.slice(skipped), "base64").toString("latin1")).join("\n"),
  );
  return [unescaped, ...decoded];
}

/** Whether `text` holds `marker`: plain, URL-encoded or in Base64. */
export const holds = (text, marker) => readings(text).some((it) => it.includes(marker));

/** The files in `dir` that hold `marker`, also compressed. */
export function filesWith(dir, marker) {
  const files = Object.entries(readTree(dir));
  assert.ok(files.length > 0, `${dir} is empty`);
  const textOf = (name, bytes) => {
    assert.doesNotMatch(name, /\.(zst|zip|tar|tgz|xz)$/, "this search cannot read such a file");
    return name + (DECODERS[path.extname(name)]?.(bytes) ?? bytes).toString("latin1");
  };
  return files.filter(([name, it]) => holds(textOf(name, it), marker)).map(([name]) => name);
}

/** Makes an image of the build in `dir`, and gives a folder with the files of all its layers. */
export async function unpackedImage(t, dir) {
  // The least that is a static program for this processor, and a base that needs no registry.
  const [header, handle] = [Buffer.alloc(64), fs.openSync(binary)];
  fs.readSync(handle, header);
  fs.closeSync(handle);
  const cwd = folder(t, { binary: header.fill(0, 56, 58), "base/index.html": "" });
  const words = ["image", "--tag", "app", "--binary", "binary", "--out"];
  await unbake([...words, "base.tar", "base"], { cwd });
  await unbake([...words, "app.tar", "--base", "./base.tar", dir], { cwd });
  await run(["tar", "-xf", "app.tar"], { cwd });
  const [{ Layers }] = JSON.parse(fs.readFileSync(path.join(cwd, "manifest.json")));
  const root = folder(t);
  for (const layer of Layers) await run(["tar", "-xf", layer, "-C", root], { cwd });
  return root;
}
