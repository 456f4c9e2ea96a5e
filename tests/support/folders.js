// Temporary apps, and the installed toolchains that build them.

import { createHash } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { RESOLVED, STAYS_LOCKED, withRanges } from "../../scripts/testing/latest.js";
import { repository, run } from "./commands.js";
import { defer } from "./scope.js";

/** @import { Scope } from "./commands.js" */
/** @typedef {Record<string, string | Uint8Array>} Files */

const cache = process.env.UNBAKE_TOOLCHAINS ?? path.join(os.tmpdir(), "unbake-toolchains");

/**
 * Whether the process that made a folder named `<dir>-<pid>-<random>` is still running.
 * @param {string} staging
 */
function isBeingFilled(staging) {
  try {
    return process.kill(Number(staging.split("-").at(-2)), 0);
  } catch {
    return false;
  }
}

/**
 * A folder that `install` has filled, kept between runs for as long as `lock` stays the same.
 * @param {string} name
 * @param {Uint8Array} lock
 * @param {(dir: string) => Promise<unknown>} install
 */
export function installedOnce(name, lock, install) {
  const hash = createHash("sha256").update(lock).digest("hex").slice(0, 8);
  return filledOnce(path.join(cache, `${name}-${hash}`), install);
}

/**
 * Has `fill` make the folder `dir`, unless another test file has made it or is making it.
 * @param {string} dir
 * @param {(dir: string) => Promise<unknown>} fill
 */
async function filledOnce(dir, fill) {
  fs.mkdirSync(path.dirname(dir), { recursive: true });
  const others = () =>
    fs.readdirSync(path.dirname(dir)).filter((it) => it.startsWith(`${path.basename(dir)}-`));
  while (!fs.existsSync(dir) && others().some(isBeingFilled)) await sleep(200);
  if (!fs.existsSync(dir)) {
    const staging = fs.mkdtempSync(`${dir}-${process.pid}-`);
    try {
      await fill(staging);
      fs.renameSync(staging, dir);
    } catch (error) {
      fs.rmSync(staging, { recursive: true, force: true });
      // Another test file may have begun at the same moment.
      if (!fs.existsSync(dir)) throw error;
    }
  }
  return dir;
}

/** @type {(cwd: string, ...args: string[]) => Promise<unknown>} */
function npm(cwd, ...args) {
  // A plugin's peer range often lags behind a new release, which the tests must still get to try.
  const force = process.env[RESOLVED] ? ["--force"] : [];
  const command = ["npm", ...args, ...force, "--ignore-scripts", "--no-audit", "--no-fund"];
  return run(command, { cwd, env: process.env });
}

/**
 * The folder with a toolchain's package.json and lock file. That is `tests/toolchains/<name>`, except
 * under `scripts/test --latest`, which gets a new lock file with the newest releases.
 * @param {string} name
 */
export async function toolchainSource(name) {
  const [committed, resolved] = [path.join(repository, "tests/toolchains"), process.env[RESOLVED]];
  if (!resolved || STAYS_LOCKED.includes(name)) return path.join(committed, name);
  return filledOnce(path.join(resolved, name), (dir) => {
    const pinned = JSON.parse(fs.readFileSync(path.join(committed, name, "package.json"), "utf8"));
    // Without a name, npm would write that of the temporary folder into the lock file.
    write(dir, { "package.json": JSON.stringify({ name, ...withRanges(name, pinned) }) });
    return npm(dir, "install", "--package-lock-only");
  });
}

/**
 * The folder in which `tests/toolchains/<name>` is installed. Installs it on first use.
 * @param {string} name
 */
export async function toolchain(name) {
  const source = await toolchainSource(name);
  return installedOnce(name, fs.readFileSync(path.join(source, "package-lock.json")), (dir) => {
    fs.cpSync(source, dir, { recursive: true });
    return npm(dir, "ci");
  });
}

/**
 * Variables under which `node`, `npm` and `npx` run on Node 24, for tools that need a new Node:
 * `run(command, { env: { ...(await node24()), ...values } })`.
 */
export async function node24() {
  const bin = path.join(await toolchain("node24"), "node_modules/.bin");
  if (!fs.existsSync(path.join(bin, "node")) && parseInt(process.versions.node) < 24) {
    throw new Error("tests/toolchains/node24 is for Linux: run the tests with Node 24 or later");
  }
  return { PATH: bin + path.delimiter + process.env.PATH };
}

/** @type {(dir: string, files: Files) => void} */
export function write(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), content);
  }
}

/**
 * A folder that holds `files`, and is removed when `t` ends.
 * @type {(t: Scope, files?: Files, parent?: string) => string}
 */
export function folder(t, files = {}, parent = os.tmpdir()) {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(parent, "app-")));
  defer(t, () => fs.rmSync(dir, { recursive: true, force: true }));
  write(dir, files);
  return dir;
}

/**
 * A folder inside a toolchain, where Node and npm find that toolchain's packages.
 * @type {(t: Scope, name: string, files?: Files) => Promise<string>}
 */
export const app = async (t, name, files) => folder(t, files, await toolchain(name));

/**
 * Every file under `dir`, as bytes by relative path.
 * @param {string} dir
 */
export function readTree(dir) {
  const names = fs.readdirSync(dir, { recursive: true, encoding: "utf8" }).sort();
  const files = names.filter((name) => fs.statSync(path.join(dir, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, fs.readFileSync(path.join(dir, name))]));
}
