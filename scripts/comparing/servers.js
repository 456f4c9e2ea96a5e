// Starts a deployed build. Every build gets the same port in turn, so that their URLs are equal.

import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { binary, launch } from "../../tests/support/commands.js";
import { plainHost } from "../../tests/support/plain-host.js";
import { defer } from "../../tests/support/scope.js";
import { CannotCompare } from "./options.js";

/** @import { Scope } from "../../tests/support/scope.js" */
/** @import { Options, Values } from "./options.js" */
/** @typedef {{ root: string, isCaptured: boolean, values: Values }} Deployment */

const START_LIMIT = 300_000;

/** @type {(port: number) => Promise<boolean>} */
const isListening = (port) =>
  new Promise((resolve) => {
    const socket = net.connect(port, "127.0.0.1");
    socket.on("connect", () => resolve(Boolean(socket.destroy())));
    socket.on("error", () => resolve(false));
  });

/**
 * The path that the app runs under, without a slash at its end.
 * @type {(options: Options, values: Values) => string}
 */
export const basePathOf = ({ basePath }, values) =>
  (basePath.startsWith("/") ? basePath : (values[basePath] ?? "")).replace(/\/$/, "");

/**
 * Starts the deployment until `scope` ends. `log` gives what it has printed so far.
 * @param {Scope} scope
 * @param {Options} options
 * @param {Deployment} deployment
 * @param {number} port
 * @returns {Promise<{ isUp: boolean, log: () => string }>}
 */
export async function startDeployment(scope, options, { root, isCaptured, values }, port) {
  const { start, output } = options;
  if (await isListening(port)) {
    // It would answer in place of the next build, and the two would look equal.
    throw new CannotCompare(
      `the last server still has port ${port}: give --start the server's own command, not npm's`,
    );
  }
  if (!start && !isCaptured) {
    await plainHost(scope, path.join(root, output), basePathOf(options, values), {
      port,
      addsSlash: true,
    });
    return { isUp: true, log: () => "" };
  }
  const command = start
    ? ["sh", "-c", `exec "$@" ${start}`, "sh", ...(isCaptured ? [binary, "run", "--"] : [])]
    : [binary, "serve", output];
  const env = { ...(start && { NODE_ENV: "production", HOSTNAME: "127.0.0.1" }), ...values };
  const { child, heard, stop } = launch(command, {
    cwd: root,
    env: { ...env, HOST: "127.0.0.1", PORT: String(port) },
  });
  defer(scope, stop);
  const deadline = Date.now() + START_LIMIT;
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  while (isRunning() && Date.now() < deadline && !(await isListening(port))) await sleep(50);
  const isUp = await isListening(port);
  if (!isUp) await stop();
  return { isUp, log: () => heard.output };
}

/**
 * The routes of the files that the deployment sends to browsers. In a server's output, those are
 * the files inside a folder with one of the usual names.
 * @type {(options: Options, root: string) => string[]}
 */
export function publicFiles({ start, output }, root) {
  const dir = path.join(root, output);
  return fs
    .readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => `/${path.relative(dir, path.join(entry.parentPath, entry.name))}`)
    .filter((name) => !/\/(\.(?!well-known\/)|node_modules\/)|\.(br|gz|zst)$/.test(name))
    .flatMap((name) =>
      start ? (/^\/(?:client|public|browser|prerendered)(\/.*)/.exec(name)?.[1] ?? []) : name,
    )
    .filter((name) => name !== "/_redirects" && name !== "/_headers")
    .sort();
}
