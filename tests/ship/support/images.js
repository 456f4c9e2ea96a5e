// Making images, and looking into them with other programs.

import fs from "node:fs";
import path from "node:path";
import { binary, run } from "../../support/commands.js";
import { folder } from "../../support/folders.js";

/** The head of a Linux program, for images that are never run. Type 3 names a loader. */
export function elf(cpu, { isStatic = true, mark = "" } = {}) {
  const head = Buffer.alloc(120);
  head.write("\x7fELF\x02\x01\x01", "latin1");
  head.writeUInt16LE({ amd64: 62, arm64: 183 }[cpu], 18);
  head.writeUInt32LE(64, 32);
  head.writeUInt16LE(56, 54);
  head.writeUInt16LE(1, 56);
  head.writeUInt32LE(isStatic ? 1 : 3, 64);
  return Buffer.concat([head, Buffer.from(mark)]);
}

/** A project with a built site, and with the programs `amd64` and `arm64`. */
export const project = (t, files) =>
  folder(t, {
    amd64: elf("amd64"),
    arm64: elf("arm64"),
    "unbake.toml": "",
    "dist/index.html": "<title>Shop</title>",
    ...files,
  });

export const AMD64 = ["--platform=linux/amd64", "--binary=amd64"];
export const BOTH = ["--platform=linux/amd64,linux/arm64", "--binary=amd64", "--binary=arm64"];

/** `unbake image` in `cwd`, which is also its home, so that it finds no login of the machine's. */
export const image = (cwd, args, { env, ...options } = {}) =>
  run([binary, "image", ...args], {
    cwd,
    env: { HOME: cwd, XDG_RUNTIME_DIR: cwd, ...env },
    ...options,
  });

export const skopeo = (args, options) => run(["skopeo", "--insecure-policy", ...args], options);

/** The config and layers of one platform of the image `source`, as skopeo copies them. */
export async function unpacked(t, source, { cpu = "amd64", flags = [] } = {}) {
  const dir = folder(t);
  await skopeo(["--override-arch", cpu, "copy", ...flags, source, `dir:${dir}/copy`]);
  const blob = ({ digest }) => path.join(dir, "copy", digest.split(":")[1]);
  const manifest = JSON.parse(fs.readFileSync(`${dir}/copy/manifest.json`));
  const root = path.join(dir, "root");
  fs.mkdirSync(root);
  const layers = [];
  for (const layer of manifest.layers) {
    const { stdout } = await run(["tar", "-xpvf", blob(layer), "-C", root], {
      env: { LC_ALL: "C.UTF-8" },
    });
    const names = stdout.trim().split("\n");
    const files = names.filter((name) => !fs.lstatSync(path.join(root, name)).isDirectory());
    layers.push({ digest: layer.digest, files });
  }
  const files = layers.flatMap((layer) => layer.files).sort();
  return { ...JSON.parse(fs.readFileSync(blob(manifest.config))), manifest, root, layers, files };
}
