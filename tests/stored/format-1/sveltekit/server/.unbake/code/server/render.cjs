// Renders the prerendered pages that this process's values reach, and prints them. A starting server
// runs it, and for a static site the binary does.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { carrier } = require("../core/carry.cjs");
const { STATE_MARK } = require("../core/code.cjs");
const { readJson } = require("../core/files.cjs");
const { Problem, some } = require("../core/problem.cjs");
const { answer } = require("./child.cjs");
const { injector } = require("./page.cjs");
const { LIST, STORE } = require("./pages/renderer.cjs");
const { OTHER_LIST, REBUILD, replayer } = require("./pages/replay.cjs");
const { stalePages } = require("./pages/stale.cjs");

/** @import { PagesRecord, Rendered } from "./types.js" */

/** @returns {Promise<Rendered>} */
async function main() {
  const dir = carrier();
  const stale = stalePages(readJson(path.join(dir, ".unbake/manifest.json")), process.env);
  /** @type {PagesRecord} */
  const record = readJson(path.join(dir, STORE, "record.json"));
  const pages = record.pages.filter((page) => stale.has(page.path));
  const render = replayer(dir, record);
  const inject = injector(record.global, STATE_MARK);
  /** @type {Record<string, string>} */
  const files = {};
  /** @type {Map<string, { hint: string, paths: string[] }>} By cause. */
  const failures = new Map();

  for (const page of pages) {
    try {
      for (const [name, bytes] of Object.entries(await render(page))) {
        if (name.split(/[\\/]/).includes("..")) throw new Error(`it writes ${name}`);
        // A server sends only the files that it was built with.
        if (!record.isSite && !fs.existsSync(path.join(dir, name))) {
          throw new Error(`it needs the new file ${name}`);
        }
        const marked = record.isSite && /\.html?$/.test(name) && inject(bytes.toString("latin1"));
        files[name] = (marked ? Buffer.from(marked, "latin1") : bytes).toString("base64");
      }
    } catch (error) {
      const cause = error instanceof Error ? error.message : String(error);
      const hint = error instanceof Problem ? error.hint : `correct the values, or ${REBUILD}`;
      const { paths = [] } = failures.get(cause) ?? {};
      failures.set(cause, { hint, paths: [...paths, page.path] });
    }
  }

  /** @param {string[]} paths */
  const causesOf = (paths) => [...new Set(paths.flatMap((it) => stale.get(it) ?? []))].sort();
  if (failures.size > 0) {
    const lines = [...failures].map(([cause, { paths }]) => {
      const what =
        cause === OTHER_LIST ? "the list of pages changes" : `cannot render ${some(paths)} again`;
      return `${what} for this value of ${some(causesOf(paths))}: ${cause}`;
    });
    throw new Problem(lines.slice(0, 10).join("\n"), [...failures.values()][0].hint);
  }
  return {
    files,
    fallbacks: pages.filter((it) => it.isFallback).map((it) => it.files[0]),
    pages: pages.filter((it) => it.path !== LIST).length,
    causes: causesOf([...stale.keys()]),
  };
}

answer(main);
