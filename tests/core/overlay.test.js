// A file that a start has changed, read in each way that a file server may use.

import assert from "node:assert/strict";
import fs, { createReadStream, statSync } from "node:fs";
import { open, readFile } from "node:fs/promises";
import path from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { overlay, readFromDisk } from "../../npm/src/server/overlay.cjs";
import { folder } from "../support/folders.js";

const NEW = "the new content, é".repeat(10_000);

function overlaid(t, content = NEW) {
  const dir = folder(t, { "site/index.html": "built", "other/index.html": "another file" });
  const [file, bytes] = [path.join(dir, "site/index.html"), Buffer.from(content)];
  overlay(file, () => bytes);
  return { dir, file };
}

const WAYS = {
  readFileSync: (file) => fs.readFileSync(file, "utf8"),
  readFile: async (file) => String(await promisify(fs.readFile)(file)),
  "promises.readFile": (file) => readFile(file, { encoding: "utf8" }),
  createReadStream: (file) => text(createReadStream(file)),
  "a stream of a descriptor": (file) => text(createReadStream("", { fd: fs.openSync(file) })),
  openAsBlob: async (file) => (await fs.openAsBlob(file)).text(),
  "a handle's stream": async (file) => text((await open(file)).createReadStream()),
  async "a handle"(file) {
    const handle = await open(file, fs.constants.O_RDONLY);
    const { buffer } = await handle.read(Buffer.alloc((await handle.stat()).size));
    await handle.close();
    return String(buffer);
  },
  async "a descriptor"(file) {
    const descriptor = await promisify(fs.open)(file, "r");
    const target = Buffer.alloc(fs.fstatSync(descriptor).size);
    fs.readSync(descriptor, target, 0, 5, null);
    await promisify(fs.read)(descriptor, target, 5, target.length - 5, null);
    fs.closeSync(descriptor);
    return String(target);
  },
};

for (const [name, read] of Object.entries(WAYS)) {
  test(`${name} gives the new content, and that of no other file`, async (t) => {
    const { dir, file } = overlaid(t);
    assert.ok((await read(file)) === NEW);
    assert.equal(await read(path.join(dir, "other/index.html")), "another file");
  });
}

test("every spelling of the path leads to it, and the disk is left alone", async (t) => {
  const { dir, file } = overlaid(t, "0123456789");
  fs.symlinkSync("site", path.join(dir, "link"));
  const linked = path.join(dir, "link/index.html");
  for (const it of [pathToFileURL(file), Buffer.from(file), path.relative(".", file), linked]) {
    assert.equal(await text(createReadStream(it, { start: 2, end: 4 })), "234");
  }
  assert.equal(String(readFromDisk(file)), "built");
});

test("a file that is on no disk is there", async (t) => {
  const file = path.join(folder(t), "new/env.js");
  overlay(file, () => Buffer.from("values"));
  await fs.promises.access(file);
  assert.deepEqual(
    [fs.existsSync(file), statSync(file).size, await text(createReadStream(file))],
    [true, 6, "values"],
  );
});

test("its time follows its content, and no cache has a later `Last-Modified`", (t) => {
  const { file } = overlaid(t);
  fs.utimesSync(file, 1e9, 1e9);
  const [one, same, other] = ["aaa", "aaa", "bbb"].map((content) => {
    overlay(file, () => Buffer.from(content));
    return statSync(file).mtime;
  });
  assert.equal(one.getTime(), same.getTime());
  assert.notEqual(one.getTime(), other.getTime());
  assert.ok(Date.parse(other.toUTCString()) > 1e12);
});
