// Run by `unbake check`: prepares as a start would, writes nothing, and prints what would stop it.
"use strict";

const { carrier } = require("../../../core/carry.cjs");
const { Problem } = require("../../../core/problem.cjs");
const { open, prepare } = require("./prepare.cjs");

try {
  prepare(open(carrier(), { ...process.env }));
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  console.log(JSON.stringify({ message: error.message, hint: error.hint }));
}
