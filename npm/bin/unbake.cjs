#!/usr/bin/env node
// Runs the native binary, and passes on signals and how it ended.
"use strict";

const { spawn } = require("node:child_process");
const { constants } = require("node:os");
const { isatty } = require("node:tty");
const { findBinary } = require("../src/binary.cjs");

/** @param {string} message */
function fail(message) {
  console.error(`error: ${message}`);
  process.exitCode = 1;
}

/** @param {string} binary */
function launch(binary) {
  // Before the child exists: a signal in between would end this process and leave the child running.
  for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) {
    // A terminal sends Ctrl-C to the child too, and a second one would cut its drain short.
    const childHasIt = signal === "SIGINT" && isatty(0);
    process.on(signal, () => childHasIt || child.kill(signal));
  }
  const child = spawn(binary, process.argv.slice(2), { stdio: "inherit" });
  child.on("error", (error) =>
    fail(
      `cannot start \`${binary}\`: ${error.message}\n` +
        "hint: check UNBAKE_BINARY if it is set, or install the package again",
    ),
  );
  child.on("exit", (code, signal) => {
    process.exitCode = signal ? 128 + constants.signals[signal] : (code ?? 1);
  });
}

try {
  launch(findBinary());
} catch (error) {
  fail(/** @type {Error} */ (error).message);
}
