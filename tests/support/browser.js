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

export const launchChromium = () =>
  chromium.launch({
    executablePath: executable(),
    // Pages under test name made-up hosts. None of them is ever looked up.
    args: [
      "--disable-quic",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ],
  });
