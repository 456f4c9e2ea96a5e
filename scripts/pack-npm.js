#!/usr/bin/env node
// Makes the npm tarballs: one for each platform's binary, and `unbake`, which depends on them.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { platformPackage } from "../npm/src/binary.cjs";

const USAGE = `usage: scripts/pack-npm.js OUT [PLATFORM=]BINARY...
PLATFORM is Node's name for it, such as linux-arm64 or win32-x64. The default is this machine's.`;

const repository = path.resolve(import.meta.dirname, "..");
const main = JSON.parse(fs.readFileSync(path.join(repository, "npm/package.json"), "utf8"));

/** @type {(message: string) => never} */
function refuse(message) {
  console.error(`error: ${message}\n${USAGE}`);
  process.exit(2);
}

/** @param {string} word */
function parseBinary(word) {
  const [, system = process.platform, cpu = process.arch, binary] =
    /^(?:(linux|darwin|win32)-(x64|arm64)=)?(.*)$/s.exec(word) ?? [];
  if (!fs.statSync(binary, { throwIfNoEntry: false })?.isFile()) refuse(`\`${binary}\` is no file`);
  return { system, cpu, binary, ...platformPackage(`${system}-${cpu}`) };
}

/**
 * @param {string} out
 * @param {object} manifest
 * @param {(dir: string) => void} fill Puts the package's files into `dir`.
 */
function pack(out, manifest, fill) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), "unbake-pack-"));
  try {
    fill(dir);
    for (const name of ["LICENSE-APACHE", "LICENSE-MIT", "npm/README.md"]) {
      fs.copyFileSync(path.join(repository, name), path.join(dir, path.basename(name)));
    }
    fs.writeFileSync(path.join(dir, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
    // Windows starts npm only through a shell, so no path is among the arguments.
    const options = { cwd: dir, shell: process.platform === "win32" };
    const tarball = execFileSync("npm", ["pack", "--loglevel=error"], options).toString().trim();
    fs.copyFileSync(path.join(dir, tarball), path.join(out, tarball));
    console.log(path.join(out, tarball));
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
}

const [out, ...words] = process.argv.slice(2);
if (words.length === 0) refuse("name a folder and at least one binary");
const binaries = words.map(parseBinary);
fs.mkdirSync(out, { recursive: true });

for (const { system, cpu, binary, name, file } of binaries) {
  const manifest = {
    name,
    version: main.version,
    description: `The binary of unbake for ${system} on ${cpu}`,
    license: main.license,
    os: [system],
    cpu: [cpu],
    // Yarn would otherwise leave the binary in a zip file, where it cannot run.
    preferUnplugged: true,
  };
  pack(out, manifest, (dir) => {
    fs.copyFileSync(binary, path.join(dir, file));
    fs.chmodSync(path.join(dir, file), 0o755);
  });
}

// Only what was packed here is listed: npm would look for any other name in a registry.
const optionalDependencies = Object.fromEntries(binaries.map(({ name }) => [name, main.version]));
pack(out, { ...main, files: [...main.files, "LICENSE-*"], optionalDependencies }, (dir) =>
  fs.cpSync(path.join(repository, "npm"), dir, { recursive: true }),
);
