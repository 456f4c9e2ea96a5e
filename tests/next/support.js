// Builds, deploys, starts and observes Next.js apps.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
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

/**
 * Options for next.config that halve the time of a build with webpack or by Next.js 15: it leaves
 * Next.js's own files out of standalone output. prerendered.test.js runs on the files that it traces.
 */
export const UNTRACED =
  'outputFileTracingExcludes: { "next-server": ["**/node_modules/next/dist/**"] }';

/** Copies standalone output as Next.js's documentation says, to a place with no other packages. */
export function deploy(t, project, isFlat = false) {
  const root = folder(t);
  const app = isFlat ? root : path.join(root, path.basename(project));
  const copy = (flags, from, to) => {
    fs.mkdirSync(to, { recursive: true });
    execFileSync("cp", [flags, `${from}/.`, to]);
  };
  copy("-RP", path.join(project, ".next/standalone"), root);
  for (const name of [".next/static", "public"]) {
    if (fs.existsSync(path.join(project, name)))
      copy("-RP", path.join(project, name), path.join(app, name));
  }
  if (fs.readFileSync(path.join(app, "server.js"), "utf8").includes('Excludes":{"next-server"')) {
    copy("-RPlf", path.join(project, "../node_modules"), path.join(root, "node_modules"));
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
  return { ...server, url: `http://${env?.HOSTNAME ?? "127.0.0.1"}:${port}` };
}

/** Starts what `deploy` gave, as a user who can write nowhere. */
export async function startReadOnly(t, { root, command }, flags, env) {
  const copy = path.join(root, "unbake");
  if (!fs.existsSync(copy)) fs.copyFileSync(binary, copy);
  // Permissions do not bind root, and the owner must be able to clean up.
  const isRoot = process.getuid() === 0;
  await run(["chmod", "-R", isRoot ? "a+rX" : "a-w", root]);
  try {
    return await startServer(t, ["./unbake", "run", ...flags, "--", ...command], {
      cwd: root,
      env: { ...env, HOME: "/nowhere", TMPDIR: "/nowhere" },
      ...(isRoot && { uid: 54321, gid: 54321 }),
    });
  } finally {
    if (!isRoot) await run(["chmod", "-R", "u+w", root]);
  }
}

/** A new visitor's page at `url`, once it has hydrated. */
export async function hydrated(t, url) {
  const page = await newPage(t);
  await page.goto(url);
  await page.waitForSelector("[data-ready]");
  return page;
}

/** A backend that answers with its name and the path. */
export async function backend(t, name) {
  const server = http.createServer((request, response) => response.end(`${name} ${request.url}`));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** The text of a page's `main`, or all of any other answer. */
export const mainOf = (html) =>
  (/<main>(.*?)<\/main>/s.exec(html)?.[1] ?? html).replace(/<.*?>/g, "");

/**
 * Asks for each route with secrets in the request, then without, and finds none in the answer.
 * @param expected The text of each route, or `undefined` if only the first visitor asks for it.
 */
export async function askAsStranger(url, expected) {
  const headers = {
    "Content-Security-Policy": "script-src 'nonce-secretnonce'",
    Cookie: "id=secret-cookie; __prerender_bypass=secret",
  };
  const first = Object.keys(expected).toSorted((a, b) => !expected[b] - !expected[a]);
  for (const route of first)
    await (await fetch(`${url}${route}?token=secret-token`, { headers })).text();
  for (const [route, text] of Object.entries(expected).filter(([, it]) => it)) {
    const html = await (await fetch(url + route)).text();
    const data = await (await fetch(url + route, { headers: { RSC: "1" } })).text();
    assert.equal(/.{0,60}(secret|trace-0).{0,60}/.exec(html + data)?.[0], undefined, route);
    assert.equal(mainOf(html), text, route);
  }
}

/** These hold a time, a size or the hash of a chunk, or depend on the size. */
const VARYING = /^(date|etag|last-modified|link|content-(length|encoding)|transfer-encoding)$/;
const steady = (headers) =>
  Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => !VARYING.test(name))
      // Sentry gives each response a trace of its own.
      .map(([name, value]) => [
        name,
        name === "server-timing" ? value.match(/environment=\w+/)?.[0] : value,
      ]),
  );

/** Runs in the browser: what a visitor or a crawler sees of `html`, or of the live page. */
function seen(html) {
  const page = html ? new DOMParser().parseFromString(html, "text/html") : document;
  const texts = (selector, read) => [...page.querySelectorAll(selector)].map(read);
  return {
    title: page.title,
    content: texts("main, footer", (element) => element.textContent),
    tags: texts(
      "meta[name=description], link[rel=canonical], meta[name*=trace], meta[property='og:image']",
      (element) => element.outerHTML.replace(/\?\w+"/, '"'),
    ),
    links: texts("a", (element) => element.getAttribute("href")),
  };
}

/** Opens each of `visits` and fetches each of `fetches`. Two equal apps give equal results. */
export async function observe(t, url, visits, fetches = []) {
  const results = {};
  const page = await newPage(t);
  const failed = new Set();
  page.on("response", (response) => {
    const { pathname } = new URL(response.url());
    const isAsked = response.request().isNavigationRequest() || pathname === "/favicon.ico";
    if (response.status() >= 400 && !isAsked) failed.add(`${response.status()} ${pathname}`);
  });
  page.on("requestfailed", (request) => {
    // Leaving a page cancels its prefetches.
    const { errorText } = request.failure();
    if (errorText !== "net::ERR_ABORTED")
      failed.add(`${errorText} ${new URL(request.url()).pathname}`);
  });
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
      headers: steady(response.headers()),
      sent,
      hydrated: await page.evaluate(seen),
    });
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
    // A failed request is in `status`, or fails the test below, with its path.
    result.errors = page.errors
      .splice(0)
      .filter((text) => !/^Failed to load resource/.test(text))
      .map((text) => text.split("\n")[0])
      .sort();
  }
  assert.deepEqual([...failed], [], `requests that failed at ${url}`);
  for (const route of fetches) {
    const response = await fetch(url + route, { redirect: "manual" });
    const headers = steady(Object.fromEntries(response.headers));
    const isPage = response.status === 404;
    const body = Buffer.from(await response.arrayBuffer()).toString("latin1");
    results[route] = { status: response.status, headers, body: isPage || body };
  }
  await page.context().close();
  return results;
}
