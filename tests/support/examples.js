// The examples, copied out of the checkout, and the commands that the docs give for them.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { RESOLVED } from "../../scripts/testing/latest.js";
import { newPage } from "./chromium.js";
import { binary, freePort, repository, run, start } from "./commands.js";
import { folder, toolchain } from "./folders.js";
import { read } from "./manual.js";

const TOOLCHAINS = { vite: "vite8", next: "next16", angular: "angular", "sentence-finder": "cra" };
const GENERATED = /^(node_modules|dist|build|out|\.next)$/;

/** Copies an example into `dir`, without what running it has left in the checkout. */
export function copyExample(name, dir) {
  const filter = (file) => !GENERATED.test(path.basename(file));
  fs.cpSync(path.join(repository, "examples", name), dir, { recursive: true, filter });
  return dir;
}

/** A copy of an example, inside a toolchain that has the very packages that it asks for. */
export async function example(t, name) {
  const parent = await toolchain(TOOLCHAINS[name]);
  const dir = copyExample(name, folder(t, {}, parent));
  // `scripts/test --latest` tries the examples with newer packages on purpose.
  if (process.env[RESOLVED]) return dir;
  const packageOf = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts, "package.json")));
  const { dependencies, devDependencies } = packageOf(dir);
  for (const [used, version] of Object.entries({ ...dependencies, ...devDependencies })) {
    assert.equal(packageOf(parent, "node_modules", used).version, version, `${used} in ${name}`);
  }
  return dir;
}

/** The commands in the first block after a heading. In a `console` block, they follow a `$`. */
export function commandsOf(page, heading) {
  const section =
    read(page).split(`# ${heading}\n`)[1] ?? assert.fail(`no "${heading}" in ${page}`);
  const [, language, block] = /```(sh|console)\n(.*?)```/s.exec(section);
  const lines = block.replaceAll("\\\n", " ").trim().split("\n");
  return language === "sh" ? lines : lines.flatMap((line) => /^\$ (.*)/.exec(line)?.[1] ?? []);
}

/** A PATH on which `unbake` is the one in `dir`. */
export const pathWith = (dir = path.dirname(binary)) => dir + path.delimiter + process.env.PATH;

/**
 * Types the commands of a page into a shell in `cwd`, but for those that enter the example and
 * install its packages. The last one starts a server, whose address is returned. `printed`
 * gets the output.
 */
export async function follow(t, page, heading, cwd, { env, ready = /Serving/, printed } = {}) {
  const commands = commandsOf(page, heading).filter((line) => !/^cd examples/.test(line));
  const port = await freePort();
  const options = { cwd, env: { PATH: pathWith(), PORT: port, HOSTNAME: "127.0.0.1", ...env } };
  const server = commands.pop();
  const ran = await run(["bash", "-ec", commands.join("\n")], options);
  // Given one command, bash becomes it, and so the signal that stops it arrives.
  const { heard } = await start(t, ["bash", "-c", server], ready, options);
  printed?.push(ran, heard);
  return `http://127.0.0.1:${port}`;
}

/** The title and the list of the Vite example at `url`. */
export async function viteShop(t, url) {
  const page = await newPage(t);
  await page.goto(url);
  const shown = [await page.title(), ...(await page.locator("li").allTextContents())];
  assert.deepEqual(page.errors, []);
  return shown;
}

/** The title, heading, button and receipt of the Next.js example at `url`. */
export async function nextShop(t, url) {
  const page = await newPage(t);
  await page.goto(url);
  const button = page.getByRole("button");
  const shown = [await page.title(), await page.textContent("h1"), await button.textContent()];
  // A click does nothing until the page has hydrated.
  await page.waitForFunction(() => {
    document.querySelector("main button")?.click();
    return document.querySelector("[role=status]");
  });
  shown.push(await page.getByRole("status").textContent());
  assert.deepEqual(page.errors, []);
  // Its connections would keep the server from stopping.
  await page.context().close();
  return shown;
}
