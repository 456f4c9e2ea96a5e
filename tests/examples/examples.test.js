// Each example, run with the commands that its guide gives.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { newPage } from "../support/chromium.js";
import { binary, repository, start, unbake } from "../support/commands.js";
import { folder } from "../support/folders.js";
import { copyExample, example, follow, nextShop, viteShop } from "../support/examples.js";

test("scripts/demo serves one build as two environments, and stops both", async (t) => {
  const checkout = folder(t);
  const script = path.join(checkout, "scripts/demo");
  fs.cpSync(path.join(repository, "scripts/demo"), script);
  copyExample("vite", path.join(checkout, "examples/vite"));
  const both = /(http:\/\/127[\d.:]+)\/.*(http:\/\/127[\d.:]+)\//s;
  const env = { ...process.env, UNBAKE_BINARY: binary };
  const { match, child, stop } = await start(t, [script, "0", "0"], both, { env });

  const shown = [await viteShop(t, match[1]), await viteShop(t, match[2])];
  assert.deepEqual(shown.sort(), [
    ["Shop (production)", "Orders come from https://api.example/orders?limit=50"],
    [
      "Shop (staging)",
      "Orders come from http://api.staging.example/orders?limit=5",
      "The API is not encrypted",
      "Beta: pay in one click",
    ],
  ]);
  // The servers share the script's output, so it closes only once they have ended too.
  await stop();
  assert.equal(child.exitCode, 0);
});

test("Vite", async (t) => {
  const url = await follow(
    t,
    "docs/guides/vite.md",
    "Build once, then serve",
    await example(t, "vite"),
  );
  assert.deepEqual(await viteShop(t, url), [
    "Shop (staging)",
    "Orders come from https://qa.example/orders?limit=20",
    "Beta: pay in one click",
  ]);
});

test("Next.js", async (t) => {
  const app = await example(t, "next");
  fs.mkdirSync(path.join(app, "node_modules"));
  fs.symlinkSync("../../node_modules/.bin", path.join(app, "node_modules/.bin"));
  const url = await follow(t, "docs/guides/next.md", "Build once, then run", app, {
    ready: /Ready/,
  });
  const title = "Shop (staging)";
  assert.deepEqual(await nextShop(t, url), [title, title, "Pay in one click", "Paid in staging"]);
});

test("Angular", async (t) => {
  const app = await example(t, "angular");
  const url = await follow(t, "docs/guides/angular.md", "Build once, then serve", app);
  const page = await newPage(t);
  await page.goto(`${url}/staff/orders/7`);
  assert.equal(await page.textContent("h1"), "Shop (staging)");
  assert.equal(await page.textContent("p"), "Orders come from https://qa.example, 20 at a time");
  assert.deepEqual(page.errors, []);

  const { stdout } = await unbake(["init", "--print", "Dockerfile"], { cwd: app });
  const copied = /^COPY --from=build \/app\/(\S+) \/site$/m.exec(stdout)[1];
  assert.ok(fs.existsSync(path.join(app, copied, "index.html")));
});

test("the sentence finder", async (t) => {
  const app = await example(t, "sentence-finder");
  const url = await follow(t, "docs/guides/create-react-app.md", "Build once, then serve", app);
  const page = await newPage(t);
  await page.goto(url);
  assert.equal(await page.title(), "Long-winded");
  assert.equal(await page.textContent("h1"), "Long-winded");

  const found = async (status) => {
    await page.getByText(status).waitFor();
    return page.getByRole("listitem").allTextContents();
  };
  const input = page.getByLabel("Paste your text");
  await input.fill("Mlle. R. paid 3.50 in U.S. coins. Why? So it is, as we all <b>know</b>!");
  assert.deepEqual(await found("The longest 2 of 3 sentences"), [
    "Mlle. R. paid 3.50 in U.S. coins. 7 words",
    "So it is, as we all <b>know</b>! 7 words",
  ]);
  await page.getByLabel("characters").check();
  assert.deepEqual(await found("The longest 1 of 3 sentences"), [
    "Mlle. R. paid 3.50 in U.S. coins. 33 characters",
  ]);
  await page.getByRole("button", { name: "Clear" }).click();
  assert.deepEqual(await found("No sentences yet"), []);
  assert.equal(await input.inputValue(), "");
  assert.deepEqual(page.errors, []);
});

test("nginx", async (t) => {
  const cwd = copyExample("nginx", folder(t));
  // Under root, nginx's workers run as another user.
  fs.chmodSync(cwd, 0o755);
  const ready = /start worker process/;
  const url = await follow(t, "docs/moving.md", "Keep nginx", cwd, { ready });
  const page = await newPage(t);
  const response = await page.goto(`${url}/orders/7`);
  assert.equal(await page.title(), "Tom & Jerry's");
  assert.equal(await page.textContent("h1"), "Welcome to Tom & Jerry's");
  assert.equal(response.headers()["x-frame-options"], "DENY");
  assert.deepEqual(page.errors, []);
});
