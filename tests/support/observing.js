// What a visitor gets from a page. The tests and scripts/compare judge "behaves like a rebuild" by
// comparing these observations.

/** @import { Page, Request } from "playwright-core" */

/**
 * Collects the page's uncaught and logged errors, from now on.
 * @param {Page} page
 */
export function watchErrors(page) {
  /** @type {string[]} */
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => {
    if (message.type() === "error" && !message.location().url.endsWith("/favicon.ico")) {
      errors.push(message.text());
    }
  });
  return errors;
}

/**
 * Runs in the browser.
 * @param {string | undefined} html
 */
function readInBrowser(html) {
  const page = html === undefined ? document : new DOMParser().parseFromString(html, "text/html");
  const ATTRIBUTES = /^(href|src|action|content|name|property|rel|placeholder|title|alt|lang)$/;
  const BUNDLED = "script[src], link[rel~=stylesheet], link[rel*=preload], link[rel=prefetch]";
  /** @type {string[]} */
  const outline = [];

  /** @param {Element} element */
  function describe(element) {
    const address = element.getAttribute("src") ?? element.getAttribute("href") ?? "";
    // Two builds split and name their own scripts and styles differently.
    if (element.matches(BUNDLED) && URL.parse(address, location.href)?.origin === location.origin) {
      return;
    }
    // Analytics scripts take their settings from `data-` attributes.
    const takesData = element.matches("script[src]");
    const attributes = [...element.attributes]
      .filter(({ name }) => ATTRIBUTES.test(name) || (takesData && name.startsWith("data-")))
      .map(({ name, value }) => `${name}=${JSON.stringify(value)}`);
    if (element instanceof HTMLInputElement && element.value) {
      attributes.push(`value=${JSON.stringify(element.value)}`);
    }
    if (attributes.length > 0)
      outline.push(`<${element.localName} ${attributes.sort().join(" ")}>`);
  }

  /** @param {Node} node */
  function visit(node) {
    const text = node instanceof Text && node.data.replace(/\s+/g, " ").trim();
    if (text) outline.push(text);
    if (!(node instanceof Element)) return;
    describe(node);
    if (node.matches("style, script:not([type='application/ld+json'])")) return;
    for (const child of [...(node.shadowRoot?.childNodes ?? []), ...node.childNodes]) visit(child);
  }

  visit(page.documentElement);
  /** @type {(selector: string, read: (element: any) => string) => string[]} */
  const each = (selector, read) => [...page.querySelectorAll(selector)].map(read);
  return {
    title: page.title,
    text: page.body?.innerText ?? "",
    content: each("main, footer", (it) => it.textContent),
    description: each("meta[name=description]", (it) => it.content),
    tags: each("meta[name], link[rel~=icon], link[rel=manifest]", (it) => it.content ?? it.href),
    links: each("a[href]", (it) => it.href),
    outline,
  };
}

/**
 * What a visitor sees of the live page or, given `html`, what a crawler that runs no script sees.
 * `outline` has a line for each piece of text, and for each element with an address or a label.
 * @param {Page} page
 * @param {string} [html]
 */
export const readPage = (page, html) => page.evaluate(readInBrowser, html);

/** These hold a time, a size or the hash of a chunk, or depend on the size. */
const VARYING =
  /^(date|etag|last-modified|accept-ranges|link|vary|content-(length|encoding)|transfer-encoding)$/;

/**
 * The response headers that two builds of one app must agree on.
 * @param {Record<string, string>} headers
 */
export const steadyHeaders = (headers) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !VARYING.test(name)));

/**
 * The body that `request` was answered with. Chromium drops a body once its page is left, so the
 * server is then asked again. An empty text in its place would pass every search for a leak.
 * @param {Request} request
 */
async function readBody(request) {
  const response = await request.response();
  if (response && response.status() >= 300 && response.status() < 400) return "";
  try {
    if (!response) throw new Error("it has no response");
    return await response.text();
  } catch (cause) {
    const again =
      request.method() === "GET"
        ? await fetch(request.url(), { headers: request.headers(), redirect: "manual" })
            .then((it) => (it.status === response?.status() ? it.text() : undefined))
            .catch(() => undefined)
        : undefined;
    if (again === undefined) throw new Error(`cannot read the body of ${request.url()}`, { cause });
    return again;
  }
}

/**
 * Keeps every body that the page gets from `origin`, from now on. The returned function gives them
 * as pairs of URL and text, and fails if one cannot be read.
 * @param {Page} page
 * @param {string} origin
 */
export function recordBodies(page, origin) {
  /** @type {Promise<[url: string, text: string]>[]} */
  const bodies = [];
  page.on("requestfinished", (request) => {
    if (!request.url().startsWith(`${origin}/`)) return;
    bodies.push(readBody(request).then((text) => [request.url(), text]));
    // The failure is reported when the caller asks for the bodies.
    bodies.at(-1)?.catch(() => {});
  });
  return () => Promise.all(bodies);
}
