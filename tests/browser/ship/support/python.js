// Validators that are published on PyPI.

import fs from "node:fs";
import path from "node:path";
import { repository, run } from "../../support/commands.js";
import { installedOnce } from "../../support/folders.js";

const requirements = path.join(repository, "tests/toolchains/python/requirements.txt");

const install = (dir) =>
  run(["python3", "-m", "pip", "install", "--no-compile", "--target", dir, "-r", requirements], {
    env: process.env,
  });

/** Runs one of the tools in tests/toolchains/python, and installs them on first use. */
export async function tool([name, ...args], options) {
  const dir = await installedOnce("python", fs.readFileSync(requirements), install);
  return run([path.join(dir, "bin", name), ...args], { ...options, env: { PYTHONPATH: dir } });
}
