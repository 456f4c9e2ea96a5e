// The module loader hook behind fresh.cjs. An ES module runs again only under another URL.

import { fileURLToPath } from "node:url";
import { receiveMessageOnPort } from "node:worker_threads";
import { isFresh } from "./fresh.cjs";

/** @type {import("node:worker_threads").MessagePort} */
let port;
/** @type {{ pass: number, packages: string[] }} */
let current = { pass: 0, packages: [] };

/** @type {import("node:module").InitializeHook} */
export const initialize = (given) => void (port = given);

/** @type {import("node:module").ResolveHook} */
export async function resolve(specifier, context, next) {
  for (let news; (news = receiveMessageOnPort(port));) current = news.message;
  const resolved = await next(specifier, context);
  const url = new URL(resolved.url);
  if (url.protocol !== "file:" || !isFresh(fileURLToPath(url), current.packages)) return resolved;
  url.searchParams.set("unbake", String(current.pass));
  return { ...resolved, url: url.href };
}
