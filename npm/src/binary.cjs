// Finds the native binary, for the `unbake` command and for the plugins.
"use strict";

const fs = require("node:fs");
const path = require("node:path");

/**
 * The package that holds the binary for a platform, and the binary's name in it.
 * @param {string} platform As in `linux-x64`.
 */
const platformPackage = (platform) => ({
  name: `unbake-${platform}`,
  file: platform.startsWith("win32-") ? "unbake.exe" : "unbake",
});

/**
 * Whether `file` is an executable that is no script. A script named `unbake` may be a package
 * manager's shim for our own launcher, which would then start itself forever.
 * @param {string} file
 */
function isNativeProgram(file) {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    const head = Buffer.alloc(2);
    const descriptor = fs.openSync(file, "r");
    try {
      fs.readSync(descriptor, head);
    } finally {
      fs.closeSync(descriptor);
    }
    return head.toString() !== "#!";
  } catch {
    return false;
  }
}

/** `UNBAKE_BINARY`, else the binary in this platform's package, else the one on PATH. */
function findBinary() {
  if (process.env.UNBAKE_BINARY) return process.env.UNBAKE_BINARY;
  const { name, file } = platformPackage(`${process.platform}-${process.arch}`);
  try {
    return require.resolve(`${name}/${file}`);
  } catch {
    const folders = (process.env.PATH ?? "").split(path.delimiter).filter(Boolean);
    const found = folders.map((folder) => path.resolve(folder, file)).find(isNativeProgram);
    if (found) return found;
    throw new Error(
      `cannot find unbake's binary: the package \`${name}\` is not installed\n` +
        "hint: install again with optional dependencies, put the binary on PATH, or set " +
        "UNBAKE_BINARY to its path",
    );
  }
}

module.exports = { findBinary, platformPackage };
