// `unbake check` runs this. It does the work of a start without writing anything, and prints the
// problem that would stop the start, if there is one.
"use strict";

const path = require("node:path");
const { buildFolder } = require("../core/carry.cjs");
const { readJson } = require("../core/files.cjs");
const { Problem } = require("../core/problem.cjs");

const dir = buildFolder();
const { code } = readJson(path.join(dir, ".unbake/manifest.json")).server;
try {
  require(path.join(dir, code, "prepare.cjs")).prepare(dir, { isCheck: true });
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  console.log(JSON.stringify({ message: error.message, hint: error.hint }));
}
