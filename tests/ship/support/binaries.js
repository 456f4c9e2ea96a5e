// Builds of the binary other than the one under test.

import path from "node:path";
import { repository, run } from "../../support/commands.js";
import { folder } from "../../support/folders.js";

/**
 * The environment for a cargo command whose results go to `targetDir`. It reuses the compiled
 * dependencies, and leaves alone the binary that other tests are running.
 */
export const cargoEnv = (targetDir) => ({
  ...process.env,
  CARGO_BUILD_BUILD_DIR: path.join(repository, "target"),
  CARGO_TARGET_DIR: targetDir,
  CARGO_INCREMENTAL: "0",
});

/** A folder that holds the static binary. It is unoptimised, unless UNBAKE_STATIC_DIR names one. */
export async function staticBinaryDir(t) {
  if (process.env.UNBAKE_STATIC_DIR) return path.resolve(process.env.UNBAKE_STATIC_DIR);
  const out = folder(t);
  await run([path.join(repository, "scripts/build-binary"), out, "--debug"], {
    env: cargoEnv(folder(t)),
  });
  // The tests compress it many times over, and half of it is symbols.
  await run(["strip", path.join(out, "unbake")]);
  return out;
}
