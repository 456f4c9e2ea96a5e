// A copy of a build as it will be deployed: away from its project, with only its production packages.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const { isInside, packageJson, slashed } = require("../../core/files.cjs");
const { STORE } = require("../pages/renderer.cjs");

/** @import { Task } from "./pass.cjs" */

const OUR_CODE = path.resolve(__dirname, "../..");

/**
 * The folder in which Node would find the package `name` for a module in `from`.
 * @type {(name: string, from: string) => string | undefined}
 */
function findPackage(name, from) {
  const folder = path.join(from, "node_modules", name);
  if (fs.existsSync(folder)) return folder;
  return path.dirname(from) === from ? undefined : findPackage(name, path.dirname(from));
}

/**
 * The packages that a production install has, as in the binary's `node::packages`.
 * @param {string} root
 * @returns {Map<string, string>} The name of each package, by its real folder.
 */
function productionPackages(root) {
  const found = new Map([[root, ""]]);
  for (const user of found.keys()) {
    const { dependencies, optionalDependencies, peerDependencies, peerDependenciesMeta } =
      packageJson(user);
    const peers = Object.keys(peerDependencies ?? {}).filter(
      (name) => !peerDependenciesMeta?.[name]?.optional,
    );
    for (const name of [...Object.keys({ ...dependencies, ...optionalDependencies }), ...peers]) {
      const folder = findPackage(name, user);
      if (folder) found.set(fs.realpathSync(folder), name);
    }
  }
  found.delete(root);
  return found;
}

/** @type {(from: string, to: string) => void} */
function link(from, to) {
  if (!fs.existsSync(from) || fs.existsSync(to)) return;
  fs.mkdirSync(path.dirname(to), { recursive: true });
  // Windows lets any user link a folder, but not a file.
  if (fs.statSync(from).isDirectory()) fs.symlinkSync(from, to, "junction");
  else if (process.platform === "win32") fs.copyFileSync(from, to);
  else fs.symlinkSync(from, to);
}

class DeployedCopy {
  /** @type {Map<string, string>} */
  #packages = new Map();

  /**
   * Copies the renderer and its record. The rest of the build is only read as data, so it is
   * linked.
   * @param {Task["build"]} build
   * @param {object} deployment
   * @param {string} deployment.scratch
   * @param {boolean} [deployment.hasPackages]
   * @param {string[]} deployment.given The files that hold credentials. They are not recorded, so
   *   the user must deploy them.
   */
  constructor({ dir, root, global }, { scratch, hasPackages, given }) {
    /**
     * The copy's top folder. A file's whole absolute path is repeated below it, so relative paths
     * stay right.
     */
    this.top = fs.realpathSync(fs.mkdtempSync(path.join(scratch, "deployed-")));
    /** @param {string} file */
    const copyOf = (file) => path.join(this.top, path.relative(path.parse(file).root, file));
    this.root = fs.realpathSync(root);
    this.original = fs.realpathSync(dir);
    this.build = {
      dir: copyOf(dir),
      store: path.join(copyOf(dir), STORE),
      root: copyOf(root),
      global,
    };

    fs.mkdirSync(this.build.root, { recursive: true });
    fs.cpSync(path.join(dir, STORE), this.build.store, { recursive: true });
    const data = fs.readdirSync(dir).filter((name) => !/^(\.unbake|node_modules)$/.test(name));
    for (const name of data) link(path.join(dir, name), path.join(this.build.dir, name));
    for (const file of given.map((name) => path.resolve(root, name))) link(file, copyOf(file));
    if (hasPackages) this.#packages = productionPackages(this.root);
    for (const [real, name] of this.#packages) {
      // With pnpm, the project sees only its own dependencies.
      const visible = findPackage(name, root);
      if (visible && fs.realpathSync(visible) === real) link(real, copyOf(visible));
    }
  }

  /**
   * If a deployment could not load `file`, the name of the missing package, or else of the file.
   * @param {string} file
   */
  lacks(file) {
    if ([this.top, this.original, OUR_CODE].some((it) => isInside(file, it))) return undefined;
    const parts = slashed(file).split("/");
    const at = parts.lastIndexOf("node_modules");
    if (at < 0) {
      if ([...this.#packages.keys()].some((it) => isInside(file, it))) return undefined;
      // A workspace's package lies outside node_modules.
      for (let dir = path.dirname(file); !isInside(this.root, dir); dir = path.dirname(dir)) {
        if (packageJson(dir).name) return String(packageJson(dir).name);
        if (dir === path.dirname(dir)) break;
      }
      return slashed(path.relative(this.root, file));
    }
    const end = at + (parts[at + 1].startsWith("@") ? 3 : 2);
    const isDeployed = this.#packages.has(path.resolve(parts.slice(0, end).join("/")));
    return isDeployed ? undefined : parts.slice(at + 1, end).join("/");
  }
}

module.exports = { DeployedCopy };
