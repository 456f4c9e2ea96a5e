// Run by `unbake check`: prepares as a start would, writes nothing, and prints what would stop it.
"use strict";

const path = require("node:path");
const { carrier } = require("../core/carry.cjs");
const { readJson } = require("../core/files.cjs");
const { Problem } = require("../core/problem.cjs");

const dir = carrier();
const { code } = readJson(path.join(dir, ".unbake/manifest.json")).server;
try {
  require(path.join(dir, code, "prepare.cjs")).prepare(dir, { isCheck: true });
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  console.log(JSON.stringify({ message: error.message, hint: error.hint }));
}
