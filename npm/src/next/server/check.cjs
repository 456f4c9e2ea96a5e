// Run by `unbake check`: prepares as a start would, writes nothing, and prints what would stop it.
"use strict";

const path = require("node:path");
const { Problem } = require("./internals.cjs");
const { open, prepare } = require("./prepare.cjs");

try {
  prepare(open(path.resolve(__dirname, "../../.."), { ...process.env }));
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  console.log(JSON.stringify({ message: error.message, hint: error.hint }));
}
