// Temporary apps, and the installed toolchains that build them.

import { createHash } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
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
export async function installedOnce(name, lock, install) {
  const dir = path.join(
    cache,
    `${name}-${createHash("sha256").update(lock).digest("hex").slice(0, 8)}`,
  );
  fs.mkdirSync(cache, { recursive: true });
  const others = () =>
    fs.readdirSync(cache).filter((it) => it.startsWith(`${path.basename(dir)}-`));
  while (!fs.existsSync(dir) && others().some(isBeingFilled)) await sleep(200);
  if (!fs.existsSync(dir)) {
    const staging = fs.mkdtempSync(`${dir}-${process.pid}-`);
    try {
      await install(staging);
      fs.renameSync(staging, dir);
    } catch (error) {
      fs.rmSync(staging, { recursive: true, force: true });
      // Another test file may have begun at the same moment.
      if (!fs.existsSync(dir)) throw error;
    }
  }
  return dir;
}

/**
 * The folder in which `tests/toolchains/<name>` is installed. Installs it on first use.
 * @param {string} name
 */
export function toolchain(name) {
  const source = path.join(repository, "tests/toolchains", name);
  return installedOnce(name, fs.readFileSync(path.join(source, "package-lock.json")), (dir) => {
    fs.cpSync(source, dir, { recursive: true });
    return run(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund"], {
      cwd: dir,
      env: process.env,
    });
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
