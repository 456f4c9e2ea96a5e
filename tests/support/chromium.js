// Pages in one shared Chromium. A missing browser fails the test.

import { after } from "node:test";
import { launchChromium } from "./browser.js";
import { watchErrors } from "./observing.js";
import { defer } from "./scope.js";

let browser;
after(async () => (await browser)?.close());

/** A new visitor, with an empty cache. `page.errors` collects uncaught and logged errors. */
export async function newPage(t, options) {
  browser ??= launchChromium();
  const context = await (await browser).newContext(options);
  defer(t, () => context.close());
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  page.errors = watchErrors(page);
  return page;
}
