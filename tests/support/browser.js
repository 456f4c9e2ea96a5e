// The system's Chromium, for tests and benchmarks.

import fs from "node:fs";
import path from "node:path";
import { chromium } from "playwright-core";

function executable() {
  if (process.env.CHROMIUM) return process.env.CHROMIUM;
  const folders = process.env.PATH?.split(path.delimiter) ?? [];
  const found = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => folders.map((dir) => path.join(dir, name)))
    .find((file) => fs.existsSync(file));
  if (!found) throw new Error("no Chromium on PATH: run scripts/set-up, or set CHROMIUM");
  return found;
}

/**
 * Pages name hosts that are made up, or that are not ours. None of them is ever looked up.
 * @param {number} [onlyPort] Makes every other port of this machine unreachable too.
 */
export function launchChromium(onlyPort) {
  const rules = onlyPort
    ? `MAP 127.0.0.1:${onlyPort} 127.0.0.1:${onlyPort}, MAP * ~NOTFOUND`
    : "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost";
  return chromium.launch({
    executablePath: executable(),
    args: ["--disable-quic", `--host-resolver-rules=${rules}`],
  });
}
