// Programs that are published on PyPI.

import fs from "node:fs";
import path from "node:path";
import { repository, run } from "./commands.js";
import { installedOnce } from "./folders.js";

/** The folder in which `tests/toolchains/<name>` is installed. Installs it on first use. */
export function packages(name) {
  const requirements = path.join(repository, "tests/toolchains", name, "requirements.txt");
  const pip = ["python3", "-m", "pip", "install", "--no-compile", "-r", requirements, "--target"];
  const install = (dir) => run([...pip, dir], { env: process.env });
  return installedOnce(name, fs.readFileSync(requirements), install);
}

/** Runs one of the validators in tests/toolchains/python. */
export async function tool([name, ...args], options) {
  const dir = await packages("python");
  return run([path.join(dir, "bin", name), ...args], { ...options, env: { PYTHONPATH: dir } });
}
