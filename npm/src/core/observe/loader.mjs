// The module loader hook behind fresh.cjs. Node never unloads an ES module, so for each run of the config
// this gives its modules a new URL, such as `config.mjs?unbake=3`.

import { fileURLToPath } from "node:url";
import { receiveMessageOnPort } from "node:worker_threads";
import { mustLoadAgain } from "./fresh.cjs";

/** @type {import("node:worker_threads").MessagePort} */
let port;
/** @type {{ run: number, packages: string[] }} */
let current = { run: 0, packages: [] };

/** @type {import("node:module").InitializeHook} */
export const initialize = (given) => void (port = given);

/** @type {import("node:module").ResolveHook} */
export async function resolve(specifier, context, next) {
  for (let received; (received = receiveMessageOnPort(port));) current = received.message;
  const resolved = await next(specifier, context);
  const url = new URL(resolved.url);
  if (url.protocol !== "file:" || !mustLoadAgain(fileURLToPath(url), current.packages))
    return resolved;
  url.searchParams.set("unbake", String(current.run));
  return { ...resolved, url: url.href };
}
