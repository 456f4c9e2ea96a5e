// The system's Chromium. A missing browser fails the test.

import fs from "node:fs";
import path from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";
import { defer } from "./scope.js";

function executable() {
  if (process.env.CHROMIUM) return process.env.CHROMIUM;
  const found = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => process.env.PATH.split(path.delimiter).map((dir) => path.join(dir, name)))
    .find((file) => fs.existsSync(file));
  if (!found) throw new Error("no Chromium on PATH: run scripts/set-up, or set CHROMIUM");
  return found;
}

let browser;
after(async () => (await browser)?.close());

/** A new visitor, with an empty cache. `page.errors` collects uncaught and logged errors. */
export async function newPage(t, options) {
  browser ??= chromium.launch({
    executablePath: executable(),
    // Pages under test name made-up hosts. None of them is ever looked up.
    args: [
      "--disable-quic",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ],
  });
  const context = await (await browser).newContext(options);
  defer(t, () => context.close());
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  page.errors = [];
  page.on("pageerror", (error) => page.errors.push(error.message));
  page.on("console", (message) => {
    if (message.type() === "error" && !message.location().url.endsWith("/favicon.ico")) {
      page.errors.push(message.text());
    }
  });
  return page;
}
