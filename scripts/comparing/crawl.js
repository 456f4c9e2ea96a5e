// Opens a running app's pages in Chromium, fetches its files, and writes down what it gets.

import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  readPage,
  recordBodies,
  steadyHeaders,
  watchErrors,
} from "../../tests/support/observing.js";

/** @import { Browser, Page, Request } from "playwright-core" */
/**
 * @typedef {object} Observation
 * @property {string[]} routes The pages that were opened.
 * @property {Map<string, string[]>} lines What was seen, by place, such as "/about: requests".
 * @property {Map<string, string>} bodies The text of everything that the app sent, by path.
 *
 * @typedef {object} Target
 * @property {string} origin
 * @property {string} basePath
 * @property {boolean} isStatic A static site's headers are its host's, so they are not compared.
 * @property {string[]} files
 */

const UNKNOWN_ROUTE = "/no-such-page";
/** Sent to crawlers, and often made by a route instead of a file. */
const WELL_KNOWN = ["/robots.txt", "/sitemap.xml", "/rss.xml", "/manifest.webmanifest"];
/** Two builds name and split these differently, so they are judged by what they do in a page. */
const BUNDLED = /\.([cm]?js|css|map)$/;
const BROWSERS_HEADERS = /^(accept|origin|referer|user-agent|sec-|upgrade-|content-type|range)/;
/** A page has settled when this many looks in a row, with a pause between them, find no change. */
const QUIET_LOOKS = 4;
const PAUSE = 150;
const PAGE_LIMIT = 15_000;

/** @type {(request: Request, origin: string) => string | undefined} */
function describeRequest(request, origin) {
  const url = new URL(request.url());
  if (!url.protocol.startsWith("http")) return undefined;
  if (url.origin === origin) {
    // Next.js adds a hash of the request's headers to the address of a page's data.
    url.searchParams.delete("_rsc");
    return BUNDLED.test(url.pathname) ? undefined : `${request.method()} ${url.href}`;
  }
  const headers = Object.entries(request.headers())
    .filter(([name]) => !BROWSERS_HEADERS.test(name))
    .map(([name, value]) => `[${name}: ${value}]`);
  return [request.method(), url.href, ...headers.sort(), request.postData() ?? []].flat().join(" ");
}

/**
 * Collects the page's requests and what it logs, from now on.
 * @type {(page: Page, origin: string) => { requests: Set<string>, logs: Set<string>, isBusy(): boolean }}
 */
function watchActivity(page, origin) {
  /** @type {Set<string>[]} */
  const [requests, logs] = [new Set(), new Set()];
  const open = new Set();
  page.on("request", (request) => {
    open.add(request);
    const line = describeRequest(request, origin);
    if (line) requests.add(line);
  });
  page.on("requestfinished", (request) => open.delete(request));
  page.on("requestfailed", (request) => open.delete(request));
  page.on("response", (it) => it.status() >= 400 && requests.add(`${it.status()} ${it.url()}`));
  page.on("websocket", (socket) => requests.add(`WebSocket ${socket.url()}`));
  page.on("console", (message) => message.type() !== "error" && logs.add(message.text()));
  return { requests, logs, isBusy: () => open.size > 0 };
}

/** Runs in the browser. Gives nothing while the page is loading. */
async function textWhenIdle() {
  await new Promise((resolve) => requestIdleCallback(resolve, { timeout: 500 }));
  return document.readyState === "complete" ? document.body.innerText : undefined;
}

/**
 * Reads the page once it has stopped loading and changing. An animated page is read at the limit.
 * @type {(page: Page, activity: ReturnType<typeof watchActivity>) => Promise<{ outline: string[], links: string[] }>}
 */
async function readSettled(page, activity) {
  const deadline = Date.now() + PAGE_LIMIT;
  let [last, quietLooks, needed] = ["", 0, QUIET_LOOKS];
  while (quietLooks < needed && Date.now() < deadline) {
    await sleep(PAUSE);
    // This fails while a script sends the page elsewhere.
    const text = await page.evaluate(textWhenIdle).catch(() => undefined);
    const now = `${activity.requests.size} ${text}`;
    quietLooks = now === last && text !== undefined && !activity.isBusy() ? quietLooks + 1 : 0;
    last = now;
    // On a busy machine, an app can take long to compile its scripts before it shows anything.
    needed = text?.trim() ? QUIET_LOOKS : 5 * QUIET_LOOKS;
  }
  return readPage(page).catch((error) => {
    if (!/context was destroyed/.test(error.message)) throw error;
    return { outline: ["(the page keeps loading again)"], links: [] };
  });
}

/**
 * Opens `route` as a new visitor, and adds to `found`. Returns the addresses that the page links to.
 * @type {(browser: Browser, parser: Page, target: Target, route: string, found: Observation) => Promise<string[]>}
 */
async function visit(browser, parser, { origin, basePath, isStatic }, route, found) {
  /** @type {(kind: string, lines: Iterable<string>) => unknown} */
  const note = (kind, lines) => found.lines.set(`${route}: ${kind}`, [...lines]);
  const url = origin + basePath + route;
  const sent = await fetch(url, { headers: { accept: "text/html" }, redirect: "manual" });
  const headers = Object.entries(steadyHeaders(Object.fromEntries(sent.headers)));
  const html = await sent.text();
  found.bodies.set(route, html);
  // One static host redirects /about to /about/, and another sends the page at once.
  if (!isStatic) note("headers", [`${sent.status}`, ...headers.map((it) => it.join(": "))]);
  if (!isStatic) note("text before scripts run", (await readPage(parser, html)).outline);

  const page = await browser.newPage({ reducedMotion: "reduce", locale: "en-US" });
  try {
    const errors = watchErrors(page);
    const activity = watchActivity(page, origin);
    const bodies = recordBodies(page, origin);
    const outcome = await page.goto(url, { waitUntil: "commit" }).then(
      (response) => `status ${response?.status()}`,
      (error) => error.message.split("\n")[0],
    );
    const { outline, links } = await readSettled(page, activity);
    const withoutSlash = (/** @type {string} */ it) => (isStatic ? it.replace(/\/$/, "") : it);
    note("address", [outcome, withoutSlash(page.url())]);
    // For the same reason, a page that shows its own address may have the slash or not.
    const own = `${withoutSlash(new URL(page.url()).pathname)}/"`;
    const withoutOwnSlash = (/** @type {string} */ it) => it.replace(own, `${own.slice(0, -2)}"`);
    note("text", isStatic && own !== '/"' ? outline.map(withoutOwnSlash) : outline);
    note("requests", new Set([...activity.requests].map(withoutSlash)));
    note("errors", new Set(errors.map((it) => it.split("\n")[0])));
    note("console", activity.logs);
    for (const [url, text] of await bodies()) found.bodies.set(url.slice(origin.length), text);
    return links;
  } finally {
    await page.close();
  }
}

/** @type {(parser: Page, target: Target, file: string, found: Observation) => Promise<void>} */
async function fetchFile(parser, { origin, basePath, isStatic }, file, found) {
  const url = origin + basePath + file.split("/").map(encodeURIComponent).join("/");
  let response = await fetch(url, { redirect: "manual" });
  const next = new URL(response.headers.get("location") ?? url, url);
  if (next.href !== url && next.origin === origin) {
    response = await fetch(next, { redirect: "manual" });
  }
  const bytes = Buffer.from(await response.arrayBuffer());
  const isPage = Boolean(response.headers.get("content-type")?.includes("text/html"));
  const isText = response.ok && (isPage || !bytes.includes(0));
  if (isText) found.bodies.set(file, String(bytes));
  if (BUNDLED.test(file) || (isStatic && !response.ok)) return;

  let lines = [`status ${response.status}`];
  if (isText && isPage) {
    lines = (await readPage(parser, String(bytes))).outline;
  } else if (isText) lines = String(bytes).split(/\n|(?<=[>,])(?=[<"{[])/);
  else if (response.ok) lines = [`SHA-1 ${createHash("sha1").update(bytes).digest("base64")}`];
  // A list of the build's files rightly names the one that unbake adds.
  found.lines.set(
    `file ${file}`,
    lines.filter((line) => !line.includes("unbake-env.js")),
  );
}

/**
 * Opens `routes`, and follows their links until `maxPages` pages have been opened.
 * @param {Browser} browser It reaches only `target`. A request to elsewhere is noted, and fails.
 * @param {Target} target
 * @param {string[]} routes
 * @param {number} maxPages
 */
export async function crawl(browser, target, routes, maxPages) {
  /** @type {Observation} */
  const found = { routes: [], lines: new Map(), bodies: new Map() };
  const home = target.origin + target.basePath;
  // An empty page at the app's address, in which HTML is parsed without running it.
  const parser = await browser.newPage();
  await parser.route("**", (route) => route.fulfill({ contentType: "text/html", body: "" }));
  await parser.goto(`${home}/`);

  // If a site has many pages and no 404.html, its host decides what an unknown path gets.
  const pages = target.files.filter((it) => it.endsWith("/index.html"));
  const isUpToHost = target.isStatic && pages.length > 1 && !target.files.includes("/404.html");
  const queue = new Set(isUpToHost ? routes : [...routes, UNKNOWN_ROUTE]);
  const files = new Set([...target.files, ...WELL_KNOWN]);
  for (const route of queue) {
    found.routes.push(route);
    for (const link of await visit(browser, parser, target, route, found)) {
      if (typeof link !== "string" || !link.startsWith(`${home}/`)) continue;
      // After "#/" comes a route of the app, and after any other "#" a place in the same page.
      const linked = link.slice(home.length).replace(/#(?!\/.).*/, "");
      const isFile = /\.(?!html$)[a-z]\w{1,4}$/.test(linked);
      if (!isFile && queue.size < maxPages) queue.add(linked);
    }
  }
  for (const file of files) await fetchFile(parser, target, file, found);
  await parser.close();
  return found;
}
