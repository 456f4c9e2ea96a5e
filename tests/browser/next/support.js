// Builds, deploys, starts and observes Next.js apps.

import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { newPage } from "../support/chromium.js";
import { binary, freePort, repository, run, start } from "../support/commands.js";
import { folder, toolchain } from "../support/folders.js";

/** The command that runs Next.js from `tests/toolchains/<name>`. */
export async function next(name, ...args) {
  return ["node", path.join(await toolchain(name), "node_modules/next/dist/bin/next"), ...args];
}

export const capture = (command, options) => run([binary, "build", "--", ...command], options);

/** Puts our npm package into `project`, as installing it would. */
export function installPackage(project) {
  for (const name of ["package.json", "src"]) {
    const target = path.join(project, "node_modules/unbake", name);
    fs.cpSync(path.join(repository, "npm", name), target, { recursive: true });
  }
}

/** Gives `project` a node_modules of its own, as outside a monorepo. Its files are hard links. */
export async function installNext(project, name) {
  await run(["cp", "-al", path.join(await toolchain(name), "node_modules"), project]);
}

/** A client component that tells `observe` when the page has hydrated, and shows `content`. */
export const readyComponent = (content, imports = "") => `"use client";
import { useEffect, useState } from "react";
${imports}
export function Ready() {
  const [isReady, setReady] = useState(false);
  useEffect(() => setReady(true), []);
  return <footer data-ready={isReady ? "" : undefined}>${content}</footer>;
}`;

/** Copies standalone output as Next.js's documentation says, to a place with no other packages. */
export function deploy(t, project, isFlat = false) {
  const root = folder(t);
  const app = isFlat ? root : path.join(root, path.basename(project));
  const options = { recursive: true, verbatimSymlinks: true };
  fs.cpSync(path.join(project, ".next/standalone"), root, options);
  for (const name of [".next/static", "public"].filter((it) =>
    fs.existsSync(path.join(project, it)),
  )) {
    fs.cpSync(path.join(project, name), path.join(app, name), options);
  }
  return { root, app, command: ["node", path.relative(root, path.join(app, "server.js"))] };
}

export const underRun = (command) => [binary, "run", "--", ...command];

export async function startServer(t, command, { env, ...options }) {
  const port = await freePort();
  const host = command.includes("start") || command.includes("dev") ? ["-H", "127.0.0.1"] : [];
  const server = await start(t, [...command, ...host], /Ready in/, {
    env: { PORT: port, HOSTNAME: "127.0.0.1", ...env },
    ...options,
  });
  return { ...server, url: `http://127.0.0.1:${port}` };
}

/** A backend that answers with its name and the path. */
export async function backend(t, name) {
  const server = http.createServer((request, response) => response.end(`${name} ${request.url}`));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

const HEADERS = [
  "cache-control",
  "content-security-policy",
  "content-type",
  "location",
  "x-plugin",
];
const headersOf = (get) =>
  Object.fromEntries(HEADERS.map((name) => [name, get(name) ?? undefined]));

/** Runs in the browser: what a visitor or a crawler sees of `html`, or of the live page. */
function seen(html) {
  const page = html ? new DOMParser().parseFromString(html, "text/html") : document;
  const texts = (selector, read) => [...page.querySelectorAll(selector)].map(read);
  return {
    title: page.title,
    content: texts("main, footer", (element) => element.textContent),
    tags: texts("meta[name=description], link[rel=canonical]", (element) => element.outerHTML),
  };
}

/** Opens each of `visits` and fetches each of `fetches`. Two equal apps give equal results. */
export async function observe(t, url, visits, fetches = []) {
  const results = {};
  const page = await newPage(t);
  const settled = () => page.waitForFunction(() => !document.querySelector("[aria-busy]"));
  for (const [route, link] of visits) {
    const response = await page.goto(url + route);
    const sent = await page.evaluate(seen, await response.text());
    await page.waitForSelector("[data-ready]", { state: "attached" }).catch((cause) => {
      throw new Error(`${route} never hydrated: ${page.errors.join("\n")}`, { cause });
    });
    await settled();
    const result = (results[route] = {
      status: response.status(),
      headers: headersOf((name) => response.headers()[name]),
      sent,
      hydrated: await page.evaluate(seen),
    });
    // A rebuild has a file for this address, where we give the answer for any unknown one.
    if (route === "/404") delete result.headers["cache-control"];
    if (link) {
      const before = await page.evaluate(
        () => (window.before = document.querySelector("main").textContent),
      );
      await page.click(link);
      await page.waitForFunction(
        (text) => (document.querySelector("main")?.textContent ?? text) !== text,
        before,
      );
      await settled();
      // The head follows the content after a navigation, at a time of its own.
      result.followed = (await page.evaluate(seen)).content;
      result.wasClientSide = await page.evaluate(() => "before" in window);
    }
    // A failed request is in `status` already.
    result.errors = page.errors
      .splice(0)
      .filter((text) => !/^Failed to load resource/.test(text))
      .map((text) => text.split("\n")[0])
      .sort();
  }
  for (const route of fetches) {
    const response = await fetch(url + route, { redirect: "manual" });
    const headers = headersOf((name) => response.headers.get(name));
    const isPage = response.status === 404;
    results[route] = { status: response.status, headers, body: isPage || (await response.text()) };
  }
  await page.context().close();
  return results;
}
