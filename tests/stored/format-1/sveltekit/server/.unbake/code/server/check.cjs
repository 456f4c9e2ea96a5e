// Run by `unbake check`: prepares as a start would, and prints what would stop it.
"use strict";

const { carrier } = require("../core/carry.cjs");
const { Problem } = require("../core/problem.cjs");
const { prepare } = require("./prepare.cjs");

try {
  prepare(carrier());
} catch (error) {
  if (!(error instanceof Problem)) throw error;
  console.log(JSON.stringify({ message: error.message, hint: error.hint }));
}
